// The upper half of a duct with a wedge-shaped strut on its centre line, in millimetres. Fuel leaves the strut's base.

Point(1) = {-40, 0, 0, 1.5};
Point(2) = {-30, 0, 0, 0.6};  // the strut's tip
Point(3) = {0, 3, 0, 0.25};   // the corner of its base
Point(4) = {0, 0.25, 0, 0.12};
Point(5) = {0, 0, 0, 0.12};   // the slot, 0.5 mm high in all
Point(6) = {30, 0, 0, 0.5};
Point(7) = {150, 0, 0, 1};
Point(8) = {150, 28, 0, 2.5};
Point(9) = {0, 22, 0, 1.5};   // from here the duct widens
Point(10) = {-40, 22, 0, 2};

For i In {1:10}
  Line(i) = {i, i % 10 + 1};
EndFor
Curve Loop(1) = {1:10};
Plane Surface(1) = {1};
Recombine Surface{1};

// A case knows the boundaries by these names.
Physical Curve("inlet") = {10};
Physical Curve("outlet") = {7};
Physical Curve("centre") = {1, 5, 6};
Physical Curve("strut") = {2, 3};
Physical Curve("slot") = {4};
Physical Curve("roof") = {8, 9};
Physical Surface("gas") = {1};
