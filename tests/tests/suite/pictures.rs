//! What pictures show, read back from their files.

use crate::comparison::report;
use crate::harness::*;
use crate::restarts::{CASE, arguments, assert_same};
use std::collections::BTreeSet;

/// A channel eight times as long as it is high, whose temperature rises by 1 K in each mm along it.
const RAMP: &str = r#"
mesh = { box = { min = [0, 0, 0], max = [0.4, 0.05, 0.01], cells = [40, 10, 1] }, periodic = ["z"] }
gas = { model = "ideal", viscosity = 1e-5 }
initial = { temperature = "300 + 1000 * x", pressure = "1e5 * (1 + x)", velocity = ["100 * tanh(200 * y)", 0, 0] }
time = { end = 1e-12 }
[boundary]
xmin = { type = "supersonic-outflow" }
xmax = { type = "supersonic-outflow" }
ymin = { type = "isothermal-wall", temperature = 300 }
ymax = { type = "slip-wall" }
[output]
line = [{ name = "axis", from = [0, 0.022, 0], to = [0.4, 0.022, 0] }]
"#;
/// For [`CASE`]: a frame at the start, and after every third step.
pub const ANIMATED: &str = r#"output.pictures=true time.step=2e-8
output.slice=[{normal="z",fields=["pressure","vorticity_z"],contours={mach=[1]},animation={interval=6e-8},figure={width=400}}]"#;

fn ramp() -> Folder {
    let folder = Folder::with_case(RAMP);
    folder.succeed(SOLVER, &arguments("ramp", "output.pictures=false"));
    folder
}

struct Svg(String);

impl Svg {
    fn read(folder: &Folder, name: &str) -> Self {
        Self(std::fs::read_to_string(folder.path(name)).unwrap())
    }

    /// The first picture of a `plot` with these arguments.
    fn plot(folder: &Folder, arguments: &str) -> Self {
        let printed = folder.succeed(SOLVER, &format!("plot {arguments} --format svg")).0;
        Self::read(folder, printed["pictures"][0].as_str().unwrap())
    }

    /// What follows each opening of this tag.
    fn elements(&self, tag: &str) -> Vec<&str> {
        self.0.split('<').filter_map(|element| element.strip_prefix(tag)).collect()
    }

    fn texts(&self) -> Vec<&str> {
        self.elements("text ").iter().map(|element| element.split_once('>').unwrap().1).collect()
    }

    #[track_caller]
    fn assert_says(&self, expected: &[&str]) {
        assert!(expected.iter().all(|text| self.texts().contains(text)), "{expected:?} in {:?}", self.texts());
    }

    /// The left, top, width and height of the first field.
    fn field(&self) -> [f64; 4] {
        ["x", "y", "width", "height"].map(|name| attribute(self.elements("image")[0], name).parse().unwrap())
    }

    /// The points of each line of this colour.
    fn lines(&self, colour: &str) -> Vec<Vec<[f64; 2]>> {
        let paths = self.elements("path").into_iter().filter(|path| path.contains(&format!("stroke=\"{colour}\"")));
        let point = |text: &str| text.split_once(',').map(|(x, y)| [x, y].map(|own| own.parse().unwrap())).unwrap();
        let lines = paths.flat_map(|path| attribute(path, "d").split('M').skip(1));
        lines.map(|line| line.split('L').map(point).collect()).collect()
    }

    /// Those of a colour bar that values lie beyond: the number below it, and above.
    fn pointed_ends(&self) -> [usize; 2] {
        let tips = Vec::from_iter(self.lines("#000000").into_iter().filter(|line| line.len() == 3));
        [1.0, -1.0].map(|down| tips.iter().filter(|tip| down * (tip[1][1] - tip[0][1]) > 0.0).count())
    }
}

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    element.split_once(&format!(" {name}=\"")).unwrap().1.split('"').next().unwrap()
}

/// Its width, and its rows of pixels.
fn png(folder: &Folder, name: &str) -> (usize, Vec<[u8; 3]>) {
    let mut reader = png::Decoder::new(std::fs::File::open(folder.path(name)).unwrap()).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size()];
    (reader.next_frame(&mut bytes).unwrap().width as usize, bytes.as_chunks().0.to_vec())
}

fn gif_frames(folder: &Folder, name: &str) -> Vec<gif::Frame<'static>> {
    gif::Decoder::new(std::fs::File::open(folder.path(name)).unwrap())
        .unwrap()
        .into_iter()
        .map(Result::unwrap)
        .collect()
}

#[test]
fn a_slice_has_true_proportions_at_any_size_unless_it_is_stretched() {
    let folder = ramp();
    let shape = |flags: &str| {
        let [.., width, height] = Svg::plot(&folder, &format!("ramp --field temperature {flags}")).field();
        width / height
    };
    for (flags, expected) in [("", 8.0), ("--width 900 --height 900", 8.0), ("--crop x=0.1,0.2 --crop y=-1,1", 2.0)] {
        close(flags, shape(flags), expected, 0.01);
    }
    assert!(shape("--stretch --width 900 --height 900") < 1.0);
    let column = Svg::plot(&folder, "ramp --field temperature --width 85mm --height 4in");
    assert!(column.0.contains(r#"width="85.01mm" height="101.60mm""#));
    close("8 points at 300 dpi", attribute(column.elements("text")[0], "font-size").parse().unwrap(), 33.33, 1e-3);
    folder.succeed(SOLVER, "plot ramp --width 701 --height 502");
    for name in ["final-z1", "wall-ymin"] {
        let (width, pixels) = png(&folder, &format!("ramp/plots/{name}.png"));
        assert_eq!([width, pixels.len() / width], [701, 502]);
    }
}

#[test]
fn a_contour_and_a_colour_lie_where_the_field_has_their_value() {
    let folder = ramp();
    let flags = "ramp --field temperature --crop x=0.1,0.3 --range 450,550 --palette grey --contours pressure=1.125e5";
    let svg = Svg::plot(&folder, flags);
    let ([left, top, width, height], contour) = (svg.field(), &svg.lines("#ffffff")[0]);
    at_most("the contour's offset", greatest(contour.iter().map(|[x, _]| x - left - 0.125 * width)), 0.05);
    close("its length", (contour[0][1] - contour[contour.len() - 1][1]).abs(), height, 1e-3);
    svg.assert_says(&["x (mm)", "y (mm)", "temperature (K)", "pressure = 112500 Pa", "100", "300", "460", "540"]);
    assert_eq!(svg.pointed_ends(), [1, 1]);
    folder.succeed(SOLVER, &format!("plot {flags}"));
    let (columns, pixels) = png(&folder, "ramp/plots/final-z1.png");
    let grey = |part: f64| pixels[(top + 0.5 * height) as usize * columns + (left + part * width) as usize][0];
    assert!(grey(0.24) == 255 && grey(0.28) < 255 && grey(0.5).abs_diff(150) < 4 && grey(0.72) > 0 && grey(0.76) == 0);
    assert_eq!(Svg::plot(&folder, "ramp --field temperature").pointed_ends(), [0, 0]);
}

#[test]
fn vorticity_has_a_logarithmic_scale_unless_another_is_asked_for() {
    let folder = ramp();
    let magnitude = Svg::plot(&folder, "ramp --field vorticity");
    magnitude.assert_says(&["vorticity (1/s)", "10²", "10³", "10⁴"]);
    assert_eq!(magnitude.pointed_ends()[0], 1);
    Svg::plot(&folder, "ramp --field vorticity_z").assert_says(&["vorticity z (1/s)", "−10⁴", "0", "10⁴"]);
    Svg::plot(&folder, "ramp --field vorticity --scale linear").assert_says(&["5000", "10000"]);
}

#[test]
fn measured_points_in_their_own_units_lie_on_the_curve_of_the_run() {
    let folder = ramp();
    folder.write("rig.csv", "# Run 7\nX (mm);Pressure [kPa];pressure_error;gauge\r\n100;110;1;1\n250;125;2;2\n");
    let flags = "ramp --chart wall-ymax --measured rig.csv --crop x=0,0.4 --range pressure=1e5,1.4e5";
    assert!(folder.succeed(SOLVER, &format!("plot {flags}")).1.contains("`gauge` of `rig.csv` is not drawn"));
    let svg = Svg::plot(&folder, flags);
    svg.assert_says(&["x (m)", "pressure (10³ Pa)", "ramp", "rig"]);
    let black = svg.lines("#000000");
    let frame = black.iter().find(|line| line.len() == 5).unwrap();
    let fractions =
        |point: [f64; 2]| [0, 1].map(|axis| (point[axis] - frame[0][axis]) / (frame[2][axis] - frame[0][axis]));
    at_most("the curve", greatest(svg.lines("#1f77b4")[0].iter().map(|&at| fractions(at)[0] - fractions(at)[1])), 1e-3);
    for (index, (part, error)) in [(0.25, 0.025), (0.625, 0.05)].into_iter().enumerate() {
        let centre = ["cx", "cy"].map(|name| attribute(svg.elements("circle")[index], name).parse().unwrap());
        at_most("the marker", greatest(fractions(centre).map(|own| own - part)), 1e-4);
        close("its bar", fractions(black[index][1])[1], part + error, 1e-3);
    }
    let chart = r#"output.chart=[{of="wall-ymax",measured=["rig.csv"],crop={x=[0,0.4]},range={pressure=[1e5,1.4e5]}}]"#;
    folder.succeed(SOLVER, &arguments("keys", &format!("{chart} output.figure.format=svg")));
    assert_eq!(Svg::read(&folder, "keys/chart1-wall-ymax.svg").lines("#1f77b4")[0], svg.lines("#1f77b4")[0]);
}

#[test]
fn several_runs_share_their_axes_and_go_by_their_names() {
    let folder = ramp();
    folder.succeed(SOLVER, &arguments("hot&dry", "output.pictures=false initial.temperature=900"));
    let maps = Svg::plot(&folder, "ramp hot&dry --field temperature");
    maps.assert_says(&["ramp, t = 1e-6 µs", "hot&amp;dry, t = 1e-6 µs"]);
    assert_eq!(maps.texts().iter().filter(|text| **text == "800").count(), 2);
    Svg::read(&folder, "plots/line-axis.svg").assert_says(&["ramp", "hot&amp;dry", "velocity x (m/s)"]);
    let curves = Svg::plot(&folder, "ramp hot&dry --chart line-axis --field temperature --label A,B --scale log");
    curves.assert_says(&["A", "B"]);
    assert_eq!(["#1f77b4", "#ff7f0e"].map(|colour| curves.lines(colour)[0].len()), [40, 40]);
}

#[test]
fn the_chart_of_a_slice_does_not_replace_its_map() {
    let folder = Folder::with_case(RAMP);
    folder.succeed(SOLVER, &arguments("out", r#"output.pictures=false output.slice=[{normal="z",csv=true}]"#));
    Svg::plot(&folder, "out").assert_says(&["y (mm)"]);
    Svg::read(&folder, "out/plots/final-z1-mean.svg").assert_says(&["x (m)", "temperature (K)"]);
}

#[test]
fn a_row_of_cells_is_drawn_as_curves_and_one_cell_as_a_point() {
    let folder = Folder::with_case(RAMP);
    for (out, cells) in [("row", 40), ("cell", 1)] {
        let figure = r#"output.figure={format="svg",width="85mm"}"#;
        folder.succeed(SOLVER, &arguments(out, &format!("mesh.box.cells=[{cells},1,1] {figure}")));
    }
    let [row, cell] = ["row", "cell"].map(|out| Svg::read(&folder, &format!("{out}/final-line.svg")));
    assert_eq!((row.lines("#1f77b4")[0].len(), cell.elements("circle").len()), (40, 4));
    // One column of a journal has room for one column of panels.
    assert!(row.elements("text").iter().all(|text| attribute(text, "font-size") == "33.33"));
}

#[test]
fn every_column_of_a_run_has_a_unit_or_is_a_pure_number() {
    let folder = Folder::with_case(CASE);
    let more = r#"statistics.homogeneous=["z"] output.stations=[{name="x"}] output.forces=["ymin"]"#;
    folder.succeed(SOLVER, &arguments("out", more));
    let mut pure = BTreeSet::new();
    for name in ["history", "wall-ymin", "stations-x", "statistics", "probe-p"] {
        let text = std::fs::read_to_string(folder.path(&format!("out/{name}.csv"))).unwrap();
        for columns in Vec::from_iter(text.lines().next().unwrap().split(',')).chunks(12) {
            let svg = Svg::plot(&folder, &format!("out --chart {name} --field {}", columns.join(",")));
            let labels = svg.texts().into_iter().filter_map(|text| text.strip_suffix(')')?.split_once(" ("));
            let is_pure = |(_, unit): &(&str, &str)| unit.chars().all(|sign| "–10⁻⁰¹²³⁴⁵⁶⁷⁸⁹".contains(sign));
            pure.extend(labels.filter(is_pure).map(|(name, _)| name.trim_start_matches("mean ").to_owned()));
        }
    }
    let expected =
        "Mach number, max Mach number, signed skin friction, skin friction, step, total pressure recovery, y⁺";
    assert_eq!(Vec::from_iter(pure).join(", "), expected);
}

#[test]
fn an_animation_has_one_colour_bar_and_survives_a_restart() {
    let folder = Folder::with_case(CASE);
    for (out, leg) in [("whole", ""), ("broken", "time.steps=10"), ("broken", "--restart")] {
        folder.succeed(SOLVER, &arguments(out, &format!("{ANIMATED} output.snapshot_interval=2e-7 {leg}")));
    }
    assert_same(&folder, ["whole", "broken"], "an animation");
    let frames = gif_frames(&folder, "whole/animation-z1.gif");
    assert_eq!((frames.len(), frames[0].width, frames[0].delay), (9, 400, 10));
    let bars = |frame: &gif::Frame| Vec::from_iter(frame.buffer.chunks(400).flat_map(|row| &row[330..]).copied());
    assert!(frames.array_windows().all(|[a, b]| a.buffer != b.buffer && bars(a) == bars(b)));
    folder.succeed(SOLVER, "plot whole --animate --field pressure --frames-per-second 4");
    let frames = gif_frames(&folder, "whole/plots/animation-z1.gif");
    assert_eq!((frames.len(), frames[0].delay), (3, 25));
    let changed = format!("{} time.steps=27 --restart", ANIMATED.replace("vorticity_z", "density"));
    assert!(folder.succeed(SOLVER, &arguments("whole", &changed)).1.contains("animation-z1 starts here"));
    assert_eq!(gif_frames(&folder, "whole/animation-z1.gif").len(), 2);
    folder.succeed(SOLVER, &arguments("whole", "--overwrite"));
    assert!(!folder.path("whole/animation-z1.gif").exists());
}

#[test]
fn a_steady_run_draws_its_residual_before_its_end() {
    let folder = Folder::with_case(crate::restarts::STALLING);
    let settings = "mesh.box.cells=[12,12,1] time.steps=30 output.pictures=true output.figure.format=svg";
    // The run cannot end as it should where a folder stands in the place of its field.
    std::fs::create_dir_all(folder.path("cut/final.vtkhdf")).unwrap();
    folder.fails(SOLVER, &arguments("cut", settings), 1, &["final.vtkhdf"]);
    folder.succeed(SOLVER, &arguments("whole", settings));
    let [cut, whole] = ["cut", "whole"].map(|out| Svg::read(&folder, &format!("{out}/residual.svg")));
    whole.assert_says(&["step (–)", "residual (–)", "30"]);
    assert!((2..=whole.lines("#1f77b4")[0].len()).contains(&cut.lines("#1f77b4")[0].len()));
    folder.succeed(SOLVER, &arguments("whole", "mesh.box.cells=[12,12,1] time.steps=1 --overwrite"));
    assert!(["residual", "history", "final-z1"].iter().all(|name| !folder.path(&format!("whole/{name}.svg")).exists()));
}

#[test]
fn a_comparison_has_no_steps_between_its_stations_and_names_its_folders() {
    let folder = Folder::with_case(RAMP);
    folder.write("small.toml", SMALL);
    let mixture = r#"gas={model="evm",chemistry="small.toml",frozen=true} output.pictures=false
        initial={density=0.2,temperature=1400,velocity=[100,0,0],mixture_fraction="0.01+0.05*x"}"#;
    for (out, cells) in [("coarse", "[7,2,1]"), ("graded", "[16,2,1] mesh.box.grading.x={fine=[0,0],size=0.01}")] {
        folder.succeed(SOLVER, &arguments(out, &format!("{mixture} mesh.box.cells={cells}")));
    }
    folder.succeed(SOLVER, "compare coarse graded --out both");
    let found = report(&folder, "both");
    for key in ["run", "reference"] {
        let along = |name: &str, station: usize| number(&found[key]["along_x"][name][station]);
        let errors = (5..=55).map(|i| along("fuel_flux", i) / (0.01 * (0.01 + 0.05 * along("x", i))) - 1.0);
        at_most("the flux against its line", greatest(errors), 1e-6);
    }
    assert!(std::fs::read_to_string(folder.path("both/report.html")).unwrap().contains("<h1>coarse against graded"));
}

#[test]
fn a_table_is_drawn_in_the_format_of_its_extension() {
    let folder = Folder::new();
    folder.write("spec.toml", SMALL).tablegen("plot spec.toml --energy 1e6 --density 0.1 --out a.svg --width 170mm");
    Svg::read(&folder, "a.svg").assert_says(&["mixture fraction Z (–)", "τ (–)", "mass fraction of H2O (–)"]);
    folder.fails(TABLEGEN, "chi-study spec.toml --out b.svg --dpi 0", 2, &["--dpi", "30 to 1200"]);
}

#[test]
fn a_bad_flag_is_refused_before_anything_is_drawn() {
    let folder = ramp();
    folder.write("psi.csv", "x,pressure (psi)\n0,1\n1,2\n").write("typo.csv", "x,presure\n0,1\n1,2\n");
    folder.write("gap.csv", "x,pressure\n0,1\n1,n/a\n").write("bare.csv", "s,pressure\n0,1\n1,2\n");
    for (flags, expected) in [
        ("--width 3ft", "a length in mm, cm or in"),
        ("--height 1e9", "100 to 8000 pixels"),
        ("--range temprature=1,2", "Did you mean `temperature`?"),
        ("--range 1,2", "write NAME="),
        ("--range pressure=2,2", "must rise"),
        ("--range pressure=1,2 --range pressure=1,3", "twice"),
        ("--field pressure --range 0,2 --scale log", "above 0"),
        ("--range x=0,1", "`crop` takes x, y and z"),
        ("--crop x=1,2", "outside the mesh"),
        ("--crop z=0,0.01", "`z` is not drawn"),
        ("--contours mack", "Did you mean `mach`?"),
        ("--palette mach=grey", "`mach` is not drawn"),
        ("--scale pressure=cubic", "linear, log, symlog"),
        ("--columns 0", "1 to 12"),
        ("--label a,b", "one name for each run"),
        ("--animate", "snapshot_interval"),
        ("--measured psi.csv", "need a --chart"),
        ("--chart wall-ymim", "Did you mean `wall-ymin`?"),
        ("--chart history --stretch", "cannot be used with"),
        ("--chart history --field mach", "no column `mach`"),
        ("--chart wall-ymin --measured psi.csv", "Pa, kPa, MPa, bar, atm"),
        ("--chart wall-ymin --measured typo.csv", "Did you mean `pressure`?"),
        ("--chart wall-ymin --measured gap.csv", "gap.csv:3"),
        ("--chart wall-ymin --measured bare.csv", "for the horizontal axis"),
    ] {
        folder.fails(SOLVER, &format!("plot ramp {flags}"), 2, &[expected]);
    }
    assert!(!folder.path("ramp/plots").exists());
}

#[test]
fn a_bad_key_is_refused_before_the_run() {
    let folder = Folder::with_case(RAMP);
    for (setting, expected) in [
        ("output.figure.format=pdf", "png, svg"),
        ("output.figure.width=wide", "a length in mm"),
        (r#"output.slice=[{normal="z",range={mach=[0,1]}}]"#, "`mach` is not drawn"),
        (r#"output.slice=[{normal="z",animation={interval=0}}]"#, "greater than 0"),
        (r#"output.slice=[{normal="z",animation={interval=1,frames_per_second=99}}]"#, "0.1 to 50"),
        (r#"output.slice=[{normal="z",animation={interval=1}}] time={scheme="steady"}"#, "steady run"),
        (r#"output.slice=[{normal="z",fields=["mean_u"],animation={interval=1}}] statistics.start=0"#, "a statistic"),
        (r#"output.chart=[{of="line-axes"}]"#, "Did you mean `line-axis`?"),
        (r#"output.chart=[{of="wall-ymin",fields=["mean_pressure"]}]"#, "no column `mean_pressure`"),
        (r#"output.chart=[{of="history",crop={x=[0,1]}}]"#, "`x` is not drawn"),
        (r#"output.chart=[{of="history",measured=["none.csv"]}]"#, "none.csv"),
    ] {
        folder.fails(SOLVER, &arguments("out", setting), 2, &[expected]);
    }
    assert!(!folder.path("out").exists());
}
