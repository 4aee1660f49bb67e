# Hydrogen-oxygen kinetics, with the H + O2 (+M) rate for nitrogen as the main bath gas.
#
# The constants are those of M. P. Burke, M. Chaos, Y. Ju, F. L. Dryer and S. J. Klippenstein, "Comprehensive H2/O2
# kinetic model for high-pressure combustion", Int. J. Chem. Kinet. 44 (2012) 444, in the authors' version 6-10-2011.

units: {length: cm, quantity: mol, activation-energy: cal/mol}

phases:
- {name: burke2012, thermo: ideal-gas, kinetics: gas, transport: mixture-averaged}

species:
- name: H
  composition: {H: 1}
  transport: {model: gas, geometry: atom, well-depth: 145.0, diameter: 2.05}
  thermo: {model: NASA7, temperature-ranges: [300, 5000], data: [
    [2.5, 0, 0, 0, 0, 25471.63, -0.4601176]]}
- name: H2
  composition: {H: 2}
  transport: {model: gas, geometry: linear, well-depth: 38.0, diameter: 2.92, polarizability: 0.79, rotational-relaxation: 280}
  thermo: {model: NASA7, temperature-ranges: [300, 1000, 5000], data: [
    [3.298124, 8.249442e-4, -8.143015e-7, -9.475434e-11, 4.134872e-13, -1012.521, -3.294094],
    [2.991423, 7.000644e-4, -5.633829e-8, -9.231578e-12, 1.582752e-15, -835.034, -1.35511]]}
- name: O
  composition: {O: 1}
  transport: {model: gas, geometry: atom, well-depth: 80.0, diameter: 2.75}
  thermo: {model: NASA7, temperature-ranges: [300, 1000, 5000], data: [
    [2.946429, -1.638166e-3, 2.421032e-6, -1.602843e-9, 3.890696e-13, 29147.64, 2.963995],
    [2.54206, -2.755062e-5, -3.102803e-9, 4.551067e-12, -4.368052e-16, 29230.8, 4.920308]]}
- name: OH
  composition: {O: 1, H: 1}
  transport: {model: gas, geometry: linear, well-depth: 80.0, diameter: 2.75}
  thermo: {model: NASA7, temperature-ranges: [200, 1000, 6000], data: [
    [4.12530561, -3.22544939e-3, 6.52764691e-6, -5.79853643e-9, 2.06237379e-12, 3346.30913, -0.69043296],
    [2.86472886, 1.05650448e-3, -2.59082758e-7, 3.05218674e-11, -1.33195876e-15, 3683.62875, 5.70164073]]}
- name: H2O
  composition: {H: 2, O: 1}
  transport: {model: gas, geometry: nonlinear, well-depth: 572.4, diameter: 2.605, dipole: 1.844, rotational-relaxation: 4}
  thermo: {model: NASA7, temperature-ranges: [300, 1000, 5000], data: [
    [3.386842, 3.474982e-3, -6.354696e-6, 6.968581e-9, -2.506588e-12, -30208.11, 2.590233],
    [2.672146, 3.056293e-3, -8.73026e-7, 1.200996e-10, -6.391618e-15, -29899.21, 6.862817]]}
- name: O2
  composition: {O: 2}
  transport: {model: gas, geometry: linear, well-depth: 107.4, diameter: 3.458, polarizability: 1.6, rotational-relaxation: 3.8}
  thermo: {model: NASA7, temperature-ranges: [300, 1000, 5000], data: [
    [3.212936, 1.127486e-3, -5.75615e-7, 1.313877e-9, -8.768554e-13, -1005.249, 6.034738],
    [3.697578, 6.135197e-4, -1.258842e-7, 1.775281e-11, -1.136435e-15, -1233.93, 3.189166]]}
- name: HO2
  composition: {H: 1, O: 2}
  transport: {model: gas, geometry: nonlinear, well-depth: 107.4, diameter: 3.458, rotational-relaxation: 1}
  thermo: {model: NASA7, temperature-ranges: [200, 1000, 3500], data: [
    [4.30179801, -4.74912051e-3, 2.11582891e-5, -2.42763894e-8, 9.29225124e-12, 294.80804, 3.71666245],
    [4.0172109, 2.23982013e-3, -6.3365815e-7, 1.1424637e-10, -1.07908535e-14, 111.856713, 3.78510215]]}
- name: H2O2
  composition: {H: 2, O: 2}
  transport: {model: gas, geometry: nonlinear, well-depth: 107.4, diameter: 3.458, rotational-relaxation: 3.8}
  thermo: {model: NASA7, temperature-ranges: [300, 1000, 5000], data: [
    [3.388754, 6.569226e-3, -1.485013e-7, -4.625806e-9, 2.471515e-12, -17663.15, 6.785363],
    [4.573167, 4.336136e-3, -1.474689e-6, 2.348904e-10, -1.431654e-14, -18006.96, 0.501137]]}
- name: N2
  composition: {N: 2}
  transport: {model: gas, geometry: linear, well-depth: 97.53, diameter: 3.621, polarizability: 1.76, rotational-relaxation: 4}
  thermo: {model: NASA7, temperature-ranges: [300, 1000, 5000], data: [
    [3.298677, 1.40824e-3, -3.963222e-6, 5.641515e-9, -2.444855e-12, -1020.9, 3.950372],
    [2.92664, 1.487977e-3, -5.684761e-7, 1.009704e-10, -6.753351e-15, -922.7977, 5.980528]]}
- name: AR
  composition: {Ar: 1}
  transport: {model: gas, geometry: atom, well-depth: 136.5, diameter: 3.33}
  thermo: {model: NASA7, temperature-ranges: [300, 5000], data: [
    [2.5, 0, 0, 0, 0, -745.375, 4.366001]]}
- name: HE
  composition: {He: 1}
  transport: {model: gas, geometry: atom, well-depth: 10.2, diameter: 2.576}
  thermo: {model: NASA7, temperature-ranges: [300, 5000], data: [
    [2.5, 0, 0, 0, 0, -745.375, 0.9153489]]}
- name: CO
  composition: {C: 1, O: 1}
  transport: {model: gas, geometry: linear, well-depth: 98.1, diameter: 3.65, polarizability: 1.95, rotational-relaxation: 1.8}
  thermo: {model: NASA7, temperature-ranges: [300, 1000, 5000], data: [
    [3.262452, 1.511941e-3, -3.881755e-6, 5.581944e-9, -2.474951e-12, -14310.54, 4.848897],
    [3.025078, 1.442689e-3, -5.630828e-7, 1.018581e-10, -6.910952e-15, -14268.35, 6.108218]]}
- name: CO2
  composition: {C: 1, O: 2}
  transport: {model: gas, geometry: linear, well-depth: 244.0, diameter: 3.763, polarizability: 2.65, rotational-relaxation: 2.1}
  thermo: {model: NASA7, temperature-ranges: [300, 1000, 5000], data: [
    [2.275725, 9.922072e-3, -1.040911e-5, 6.866687e-9, -2.11728e-12, -48373.14, 10.18849],
    [4.453623, 3.140169e-3, -1.278411e-6, 2.393997e-10, -1.669033e-14, -48966.96, -0.9553959]]}

# Each rate constant is [A, b, Ea].
reactions:
# Chain reactions
- {equation: H + O2 <=> O + OH, rate-constant: [1.04e+14, 0, 15286]}
- {equation: O + H2 <=> H + OH, rate-constant: [3.818e+12, 0, 7948], duplicate: true}
- {equation: O + H2 <=> H + OH, rate-constant: [8.792e+14, 0, 19170], duplicate: true}
- {equation: H2 + OH <=> H2O + H, rate-constant: [2.16e+8, 1.51, 3430]}
- {equation: 2 OH <=> O + H2O, rate-constant: [3.34e+4, 2.42, -1930]}

# Dissociation and recombination
- equation: H2 + M <=> 2 H + M
  rate-constant: [4.577e+19, -1.4, 104380]
  efficiencies: {H2: 2.5, H2O: 12, CO: 1.9, CO2: 3.8, AR: 0, HE: 0}
- {equation: H2 + AR <=> 2 H + AR, rate-constant: [5.84e+18, -1.1, 104380]}
- {equation: H2 + HE <=> 2 H + HE, rate-constant: [5.84e+18, -1.1, 104380]}
- equation: 2 O + M <=> O2 + M
  rate-constant: [6.165e+15, -0.5, 0]
  efficiencies: {H2: 2.5, H2O: 12, CO: 1.9, CO2: 3.8, AR: 0, HE: 0}
- {equation: 2 O + AR <=> O2 + AR, rate-constant: [1.886e+13, 0, -1788]}
- {equation: 2 O + HE <=> O2 + HE, rate-constant: [1.886e+13, 0, -1788]}
- equation: O + H + M <=> OH + M
  rate-constant: [4.714e+18, -1, 0]
  efficiencies: {H2: 2.5, H2O: 12, CO: 1.9, CO2: 3.8, AR: 0.75, HE: 0.75}
- equation: H2O + M <=> H + OH + M
  rate-constant: [6.064e+27, -3.322, 120790]
  efficiencies: {H2: 3, H2O: 0, O2: 1.5, N2: 2, CO: 1.9, CO2: 3.8, HE: 1.1}
- {equation: 2 H2O <=> H + OH + H2O, rate-constant: [1.006e+26, -2.44, 120180]}

# Hydroperoxyl
- equation: H + O2 (+M) <=> HO2 (+M)
  type: falloff
  high-P-rate-constant: [4.65084e+12, 0.44, 0]
  low-P-rate-constant: [6.366e+20, -1.72, 524.8]
  Troe: {A: 0.5, T3: 1.0e-30, T1: 1.0e+30}
  efficiencies: {H2: 2, H2O: 14, O2: 0.78, CO: 1.9, CO2: 3.8, AR: 0.67, HE: 0.8}
- {equation: HO2 + H <=> H2 + O2, rate-constant: [2.75e+6, 2.09, -1451]}
- {equation: HO2 + H <=> 2 OH, rate-constant: [7.079e+13, 0, 295]}
- {equation: HO2 + O <=> O2 + OH, rate-constant: [2.85e+10, 1, -723.93]}
- {equation: HO2 + OH <=> H2O + O2, rate-constant: [2.89e+13, 0, -497]}

# Hydrogen peroxide
- {equation: 2 HO2 <=> H2O2 + O2, rate-constant: [4.2e+14, 0, 11982], duplicate: true}
- {equation: 2 HO2 <=> H2O2 + O2, rate-constant: [1.3e+11, 0, -1629.3], duplicate: true}
- equation: H2O2 (+M) <=> 2 OH (+M)
  type: falloff
  high-P-rate-constant: [2.0e+12, 0.9, 48749]
  low-P-rate-constant: [2.49e+24, -2.3, 48749]
  Troe: {A: 0.43, T3: 1.0e-30, T1: 1.0e+30}
  efficiencies: {H2: 3.7, H2O: 7.5, H2O2: 7.7, O2: 1.2, N2: 1.5, CO: 2.8, CO2: 1.6, HE: 0.65}
- {equation: H2O2 + H <=> H2O + OH, rate-constant: [2.41e+13, 0, 3970]}
- {equation: H2O2 + H <=> HO2 + H2, rate-constant: [4.82e+13, 0, 7950]}
- {equation: H2O2 + O <=> OH + HO2, rate-constant: [9.55e+6, 2, 3970]}
- {equation: H2O2 + OH <=> HO2 + H2O, rate-constant: [1.74e+12, 0, 318], duplicate: true}
- {equation: H2O2 + OH <=> HO2 + H2O, rate-constant: [7.59e+13, 0, 7270], duplicate: true}
