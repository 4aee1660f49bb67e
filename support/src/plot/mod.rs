//! Line plots and colour maps, as PNG, SVG or animated GIF.
//!
//! A figure is laid out once, as a list of shapes, and each format renders that list. Plotters is not used for this: its
//! back ends take whole pixels, so a gentle slope becomes a staircase, also in SVG.

mod animation;
mod axes;
mod colour_bar;
mod colour_map;
mod contours;
mod drawing;
mod layout;
mod lines;
mod page;
mod raster;
mod scale;
mod surface;
mod svg;

pub use animation::animate;
pub use colour_bar::{Colouring, Palette};
pub use colour_map::ColourMap;
pub use contours::Contours;
pub use lines::{LinePlot, Series, Style};
pub use page::{Extent, Format, Page};
pub use scale::{Quantity, Scale, range_of};
pub use surface::Surface;
