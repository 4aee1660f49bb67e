//! Tests of what the discrete operators must satisfy to round-off.

#[cfg(test)]
mod tests {
    use crate::driver::case::Case;
    use crate::incompressible::Flow;
    use crate::incompressible::fields::{refresh, vector_at};
    use crate::incompressible::lanes::Field;
    use crate::incompressible::projection::interpolate;
    use crate::incompressible::stage::Stage;
    use std::f64::consts::PI;

    /// Without viscosity, and with waves as short as the mesh holds.
    const BOX: &str = r#"
        mesh = { box = { min = [0, 0, 0], max = ["2*pi", "2*pi", "2*pi"], cells = [10, 9, 8] }, periodic = ["x", "y", "z"] }
        gas = { model = "incompressible", density = 1, viscosity = 0 }
        initial.velocity = ["0.3 + sin(7*x*y + z)", "cos(5*y*z + x)", "sin(9*x*z + y*y)"]
        time.end = 1"#;
    const WARPED: &str = r#"mesh.warp=["x+0.5*sin(y+z)","y+0.4*sin(x)*cos(z)","z+0.5*cos(x-y)"]"#;
    const REFINED: &str = "mesh.refine=[{box={min=[2,2,2],max=[4,4,4]}}]";
    const WALLED: &str = r#"mesh.periodic=["x","z"] mesh.box.grading.y={fine=[0,0],size=0.1} boundary={ymin.type="slip-wall",ymax.type="slip-wall"}"#;

    fn flow(settings: &str) -> Flow {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), BOX).unwrap();
        let case = Case::read(file.path(), &Vec::from_iter(settings.split_whitespace().map(str::to_owned))).unwrap();
        let mut flow = case.set_up_fluid(false).unwrap().flow;
        flow.model.problem.tolerance = 1e-13;
        flow.begin().unwrap();
        flow
    }

    /// One step of a second, without the pressure.
    fn convect(flow: &mut Flow) {
        flow.scheme.predict(&flow.model, &mut flow.fields, &Stage::euler(1.0));
    }

    /// The `terms` cancel, and are not small.
    #[track_caller]
    fn assert_cancel(what: &str, terms: impl Iterator<Item = f64>) {
        let (net, gross) = terms.fold((0.0, 0.0), |(net, gross), term| (net + term, gross + term.abs()));
        assert!(gross > 1e-3 && net.abs() < 1e-12 * gross, "{what}: {net:e} of {gross:e}");
    }

    /// The place and the conductance of each inner face, from both of its cells.
    fn faces(flow: &Flow) -> Vec<(usize, f64)> {
        let geometry = &flow.model.geometry;
        let places = flow.model.grid.own().flat_map(|cell| geometry.slots.places(cell));
        places.map(|place| (place, geometry.conductance_at(place))).filter(|face| face.1 > 0.0).collect()
    }

    #[test]
    fn collocated_convection_does_no_work_on_any_mesh_and_with_any_filter() {
        for mesh in [WARPED, REFINED, WALLED] {
            for filter in [
                "",
                "incompressible.regularisation=0",
                "incompressible.regularisation=0.25",
                "incompressible.regularisation=0.8",
            ] {
                let what = format!("{mesh} {filter}");
                let mut flow = flow(&what);
                assert!(flow.divergence() < 1e-12, "{what}");
                let before = flow.fields.velocity.clone();
                convect(&mut flow);
                let grid = &flow.model.grid;
                let force =
                    |cell| (vector_at(&flow.fields.velocity, cell) - vector_at(&before, cell)) * grid.volumes[cell];
                assert_cancel(&what, grid.own().map(|cell| force(cell).dot(vector_at(&before, cell))));
                if filter.is_empty() {
                    assert_cancel(&what, grid.own().map(|cell| force(cell)[0]));
                }
            }
        }
    }

    /// The work of any pressure on any velocity is the pressure times that velocity's net outflow.
    #[test]
    fn the_collocated_gradient_is_minus_the_transposed_divergence() {
        for mesh in [WARPED, REFINED, WALLED] {
            let Flow { model, mut fields, mut scheme, mut projection, .. } = flow(mesh);
            let (grid, mut fluxes) = (&model.grid, fields.fluxes.inner.clone());
            fields.velocity[1].update(|cell, value| *value += (cell as f64).sin());
            fields.pressure.fill(0.0);
            refresh(&model, &mut fields.velocity);
            let before = fields.velocity.clone();
            interpolate(&model, &before, &mut fluxes);
            scheme.project(&model, &mut fields, &mut projection, 1.0).unwrap();
            let terms = grid.own().flat_map(|cell| {
                let (own, outflow) =
                    (vector_at(&before, cell), model.geometry.slots.places(cell).map(|place| fluxes[place]));
                [
                    (vector_at(&fields.velocity, cell) - own).dot(own) * grid.volumes[cell],
                    -fields.pressure[cell] * outflow.sum::<f64>(),
                ]
            });
            assert_cancel(mesh, terms);
        }
    }

    #[test]
    fn neither_convection_nor_the_pressure_does_work_in_the_staggered_scheme() {
        for (mesh, filters) in [(WARPED, 0), (WARPED, 1), (REFINED, 0), (WALLED, 2)] {
            let mut flow = flow(&format!("{mesh} incompressible.scheme=staggered incompressible.filters={filters}"));
            let (faces, first) = (faces(&flow), flow.fields.fluxes.inner.clone());
            let assert_idle = |from: &Field, to: &Field| {
                assert_cancel(
                    mesh,
                    faces.iter().map(|&(at, conductance)| first[at] * (to[at] - from[at]) / conductance),
                );
            };
            convect(&mut flow);
            let convected = flow.fields.fluxes.inner.clone();
            assert_idle(&first, &convected);
            flow.scheme.project(&flow.model, &mut flow.fields, &mut flow.projection, 1.0).unwrap();
            assert_idle(&convected, &flow.fields.fluxes.inner);
            assert!(flow.divergence() < 1e-12);
        }
    }

    /// A weak wave of eight cells rides on a uniform stream.
    #[test]
    fn staggered_convection_has_its_symbol() {
        let wave = r#"mesh.box.cells=[8,8,1] initial.velocity=["1+1e-6*sin(x+y)","-1e-6*sin(x+y)",0]"#;
        for filters in 0..3 {
            let mut flow = flow(&format!("{wave} incompressible.scheme=staggered incompressible.filters={filters}"));
            let before = flow.fields.fluxes.inner.clone();
            convect(&mut flow);
            let norm =
                |of: &dyn Fn(usize) -> f64| faces(&flow).iter().map(|face| of(face.0).powi(2)).sum::<f64>().sqrt();
            let found = norm(&|at| flow.fields.fluxes.inner[at] - before[at])
                / norm(&|at| before[at] - flow.model.geometry.area_at(at)[0]);
            let angle = PI / 4.0;
            let exact = angle.sin() * (0.5 * angle).cos().powi(2 + 4 * filters) / angle;
            assert!((found / exact - 1.0).abs() < 1e-5, "{filters}: {found} is not {exact}");
        }
    }

    #[test]
    fn wide_stencils_conserve_energy_and_momentum() {
        for stencil in ["standard-2", "standard-4", "standard-6", "tuned-2", "tuned-4"] {
            let mut flow = flow(&format!("incompressible.scheme=staggered incompressible.stencil={stencil}"));
            let unknowns =
                |flow: &mut Flow| Vec::from_iter(flow.scheme.unknowns().into_iter().map(|own| own.1.to_vec()));
            let before = unknowns(&mut flow);
            convect(&mut flow);
            flow.scheme.project(&flow.model, &mut flow.fields, &mut flow.projection, 1.0).unwrap();
            let after = unknowns(&mut flow);
            let pairs = |axis: usize| before[axis].iter().zip(&after[axis]);
            assert_cancel(stencil, (0..3).flat_map(pairs).map(|(old, new)| old * (new - old)));
            (0..3).for_each(|axis| assert_cancel(stencil, pairs(axis).map(|(old, new)| new - old)));
            assert!(flow.divergence() < 1e-13);
        }
    }
}
