//! Values and gradients at eight faces, from those of the cells beside them. Whatever is a difference, and not a value,
//! is in single precision.

use crate::compressible::fields::Fields;
use crate::compressible::model::{FacePlaces, Model};
use crate::compressible::storage::{Column, Place, Properties};
use crate::domain::grid::{Block, FaceBatch, Interfaces, LineStencils, OBLIQUE, Ways};
use crate::physics::flux::koren;
use crate::physics::flux::sensor::{Profile, shock_between};
use crate::physics::flux::viscous::FaceGeometry;
use crate::physics::state::{Derived, SLOTS, VELOCITY};
use evm_support::simd::{Lanes, Single, SingleRow, Wide};
use evm_support::vector::Vec3;

/// What the faces of one block read.
#[derive(Clone, Copy)]
pub(crate) struct Faces<'a> {
    pub model: &'a Model,
    pub fields: &'a Fields,
    pub block: &'a Block,
    /// Those of the fallback, if any cell takes it.
    pub marks: Option<&'a [u8]>,
    /// The block's sensors of wiggles, or empty.
    pub wiggles: &'a [SingleRow],
    /// Where its faces have their compact fluxes, or empty.
    pub line_places: &'a [FacePlaces],
    pub is_viscous: bool,
}

/// The cells beside eight faces. Variables have the numbers of [`crate::compressible::storage::Layout::variable`].
#[derive(Clone, Copy)]
pub(super) struct Stencil<'a> {
    pub faces: &'a Faces<'a>,
    /// Of the batch in the block.
    pub index: usize,
    pub batch: &'a FaceBatch,
    pub columns: &'a [Column],
    pub properties: &'a Properties,
    /// Of the left and of the right cells.
    pub places: [Place; 2],
}

impl<'a> Stencil<'a> {
    /// In the left and in the right cells.
    #[inline(always)]
    pub fn values<F: Wide>(&self, variable: usize) -> [F; 2] {
        let values = &self.columns[variable].values;
        [values.get(self.places[0]), values.get(self.places[1])]
    }

    /// The first row of variables on one side.
    #[inline(always)]
    pub fn row<F: Wide>(&self, side: usize) -> [F; SLOTS] {
        let mut row = [F::splat(0.0); SLOTS];
        for slot in 0..SLOTS {
            row[slot] = self.values(slot)[side];
        }
        row
    }

    /// From left to right.
    #[inline(always)]
    pub fn difference<F: Wide>(&self, variable: usize) -> F::Single {
        let [left, right] = self.values::<F>(variable);
        (right - left).narrow()
    }

    #[inline(always)]
    pub fn gradient<N: Single>(&self, variable: usize, side: usize) -> Vec3<N> {
        let ([x, y, z], place) = (&self.columns[variable].gradient, self.places[side]);
        Vec3([x.get(place), y.get(place), z.get(place)])
    }

    /// Twice the mean of the cells' gradients.
    #[inline(always)]
    pub fn gradient_sum<N: Single>(&self, variable: usize) -> Vec3<N> {
        self.gradient(variable, 0) + self.gradient(variable, 1)
    }

    /// The same for each component of the velocity.
    #[inline(always)]
    pub fn velocity_gradient_sum<N: Single>(&self) -> [Vec3<N>; 3] {
        [self.gradient_sum(VELOCITY), self.gradient_sum(VELOCITY + 1), self.gradient_sum(VELOCITY + 2)]
    }

    #[inline(always)]
    pub fn profile<F: Wide>(&self, variable: usize) -> Profile<F::Single> {
        let ([left, right], difference) = (self.values::<F>(variable), self.difference::<F>(variable));
        let mismatch = self.gradient_sum::<F::Single>(variable).dot(self.span()).scale_add(-0.5, difference);
        Profile { sum: (left + right).narrow(), difference, mismatch }
    }

    /// The differences in velocity.
    #[inline(always)]
    pub fn jump<F: Wide>(&self) -> Vec3<F::Single> {
        Vec3([self.difference::<F>(VELOCITY), self.difference::<F>(VELOCITY + 1), self.difference::<F>(VELOCITY + 2)])
    }

    #[inline(always)]
    pub fn gas<N: Single>(&self, side: usize) -> Derived<N> {
        let mut row = [N::splat(0.0); SLOTS];
        for slot in 0..SLOTS {
            row[slot] = self.properties.derived[slot].get(self.places[side]);
        }
        Derived::from_row(row)
    }

    /// The mean of the two cells.
    #[inline(always)]
    pub fn mean_gas<N: Single>(&self) -> Derived<N> {
        let (mut row, right) = (self.gas::<N>(0).to_row(), self.gas::<N>(1).to_row());
        for slot in 0..SLOTS {
            row[slot] = (row[slot] + right[slot]) * 0.5;
        }
        Derived::from_row(row)
    }

    #[inline(always)]
    pub fn shock<N: Single>(&self) -> N {
        shock_between([self.gas::<N>(0).shock, self.gas::<N>(1).shock])
    }

    #[inline(always)]
    pub fn span<N: Single>(&self) -> Vec3<N> {
        self.faces.block.shapes.spans(self.batch).load()
    }

    #[inline(always)]
    pub fn ways(&self) -> [&'a Ways; 2] {
        self.faces.block.shapes.ways(self.batch)
    }

    #[inline(always)]
    pub fn line_stencils(&self) -> Option<&'a LineStencils> {
        self.faces.block.line_stencils.get(self.index)
    }

    #[inline(always)]
    pub fn interfaces(&self) -> Option<&'a Interfaces> {
        self.faces.block.interfaces.get(self.index)?.as_deref()
    }

    /// The ways to the centres of the faces, for a flux with this `beta`.
    #[inline(always)]
    pub fn centring<F: Wide>(&self, beta: F::Single) -> Centring<F::Single> {
        let ([left, right], curving) = (self.ways(), beta * 0.25);
        let mut ways = [left.span.load() * curving, right.span.load() * -curving];
        if self.batch.is_skewed {
            let Centring(shifts) = self.shifts::<F>();
            ways = [ways[0] + shifts[0], ways[1] + shifts[1]];
        }
        Centring(ways)
    }

    /// The part of those that skewed faces add.
    ///
    /// It makes them exact for linear fields, except that the second-order flux keeps the plain mean, with which it conserves
    /// kinetic energy, wherever nothing dissipates that anyway.
    #[inline(always)]
    pub fn shifts<F: Wide>(&self) -> Centring<F::Single> {
        let (scheme, [left, right]) = (&self.faces.model.scheme, self.ways());
        let is_damped = scheme.upwind.is_some() && scheme.irregular_dissipation > 0.0;
        let shifted = if scheme.centred != Some(0.0) { u8::MAX } else { u8::from(is_damped) * self.batch.irregular };
        let shift = F::select(F::mask(shifted), F::splat(0.5), F::splat(0.0)).narrow();
        Centring([left.skew.load() * shift, right.skew.load() * shift])
    }

    #[inline(always)]
    pub fn correction<N: Single>(&self, variable: usize, Centring(ways): &Centring<N>) -> N {
        self.gradient(variable, 0).dot(ways[0]) + self.gradient(variable, 1).dot(ways[1])
    }

    /// The mean of Candler et al. (2017), Eq. 26.
    #[inline(always)]
    pub fn centre<F: Wide>(&self, variable: usize, centring: &Centring<F::Single>) -> F {
        let [left, right] = self.values::<F>(variable);
        (left + right).scale_add(0.5, F::widen(self.correction(variable, centring)))
    }

    /// Moves a `centred` value towards that of the side which the gas comes from.
    #[inline(always)]
    pub fn carried<F: Wide>(&self, variable: usize, centred: F, contact: &Contact<F>) -> F {
        let ([left, right], [of_left, of_right]) = (self.values::<F>(variable), self.ways());
        let gradients = [self.gradient::<F::Single>(variable, 0), self.gradient(variable, 1)];
        let (side, difference) = (contact.leaves_left.1, self.difference::<F>(variable));
        let central =
            F::Single::select(side, gradients[0].dot(of_left.span.load()), -gradients[1].dot(of_right.span.load()));
        let mut aside = F::Single::splat(0.0);
        if self.batch.is_skewed {
            aside =
                F::Single::select(side, gradients[0].dot(of_left.skew.load()), gradients[1].dot(of_right.skew.load()));
        }
        let change = koren([central, aside], F::Single::select(side, difference, -difference));
        centred.towards(F::select(contact.leaves_left.0, left, right) + F::widen(change), contact.weight)
    }

    #[inline(always)]
    pub fn slope<F: Wide>(&self, variable: usize, sloping: &Sloping<F::Single>) -> F::Single {
        let straight = self.difference::<F>(variable) * sloping.inverse_distance;
        if sloping.is_oblique { straight + self.gradient_sum(variable).dot(sloping.aside) } else { straight }
    }
}

/// Eight faces, some of which are at a contact.
#[derive(Clone, Copy)]
pub(super) struct Contact<F: Wide> {
    /// See [`crate::physics::flux::sensor::Upwinding::contact`].
    pub weight: F,
    /// In both precisions.
    leaves_left: (F::Mask, <F::Single as Lanes>::Mask),
}

impl<F: Wide> Contact<F> {
    /// Where gas crosses the faces at this `speed`.
    #[inline(always)]
    pub fn new(weight: F::Single, speed: F) -> Self {
        let is_left = speed.above(0.0);
        let single = F::select(is_left, F::splat(1.0), F::splat(0.0)).narrow().above(0.0);
        Self { weight: F::widen(weight), leaves_left: (is_left, single) }
    }
}

/// What the left and the right gradient are multiplied by, to move the mean of the cells to the face; m.
pub(super) struct Centring<N>([Vec3<N>; 2]);

/// How a derivative at the faces is found: from the difference between the cells, and from the mean of their gradients for
/// the part of its direction that the span does not cover.
#[derive(Clone, Copy)]
pub(super) struct Sloping<N> {
    inverse_distance: N,
    /// Half of that part.
    aside: Vec3<N>,
    /// Whether any face may have one.
    pub is_oblique: bool,
}

impl<N: Single> Sloping<N> {
    /// Along the `geometry`'s normal. That is along the span too, unless it `is_oblique`.
    #[inline(always)]
    pub fn new(geometry: &FaceGeometry<N>, is_oblique: bool) -> Self {
        let mut aside = Vec3::zero();
        if is_oblique {
            aside = geometry.aside();
            aside = aside * N::select(aside.norm_squared().above(OBLIQUE), N::splat(0.5), N::splat(0.0));
        }
        Self { inverse_distance: geometry.inverse_distance, aside, is_oblique }
    }

    /// Where the `weight` is 0, slopes come from the two cells alone, so diffusion makes no new extremum.
    #[inline(always)]
    pub fn weighted(self, weight: N) -> Self {
        Self { aside: self.aside * weight, ..self }
    }
}
