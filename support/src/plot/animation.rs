//! Colour maps in time, as a GIF.

use super::colour_bar::{GREEN, Palette};
use super::colour_map::{ColourMap, Figure};
use super::drawing::Colour;
use super::page::{Format, Page};
use super::raster::{pixels, undrawable};
use crate::Result;
use rayon::prelude::*;
use std::collections::HashMap;

/// Of the 256 colours of a GIF, for text and lines.
const GREYS: u8 = 16;

/// A GIF that loops over the `frames`, each of which has the same maps. Their colour bars cover all frames.
pub fn animate(frames: &[Vec<ColourMap>], columns: usize, page: &Page, per_second: f64) -> Result<Vec<u8>> {
    let page = Page { format: Some(Format::Png), ..page.clone() };
    let figure = Figure::new(&Vec::from_iter(frames.iter().map(Vec::as_slice)), columns, &page);
    let colours = colour_table(figure.bars.values().map(|bar| bar.palette).collect());
    let encode = |maps: &Vec<ColourMap>| {
        let drawing = figure.draw(maps);
        let [width, height] = drawing.size.map(|pixels| pixels as u16);
        let mut frame = gif::Frame::from_indexed_pixels(width, height, indices(&pixels(&drawing)?, &colours), None);
        frame.delay = (100.0 / per_second).round() as u16;
        frame.make_lzw_pre_encoded();
        Ok(frame)
    };
    let encoded: Vec<gif::Frame> = frames.par_iter().map(encode).collect::<Result<_>>()?;
    let write = || {
        let mut encoder = gif::Encoder::new(Vec::new(), encoded[0].width, encoded[0].height, colours.as_flattened())?;
        encoder.set_repeat(gif::Repeat::Infinite)?;
        encoded.iter().try_for_each(|frame| encoder.write_lzw_pre_encoded_frame(frame))?;
        encoder.into_inner()
    };
    write().map_err(undrawable)
}

/// One for all frames, so that a value keeps its colour.
fn colour_table(mut palettes: Vec<Palette>) -> Vec<Colour> {
    palettes.sort_by_key(|palette| *palette as u8);
    palettes.dedup();
    let shades = palettes.iter().flat_map(|palette| palette.shades(usize::from(u8::MAX - GREYS) / palettes.len()));
    (0..GREYS).map(|grey| [grey * (u8::MAX / (GREYS - 1)); 3]).chain([GREEN]).chain(shades).collect()
}

/// Of the nearest of the `colours` to each pixel.
fn indices(pixels: &[Colour], colours: &[Colour]) -> Vec<u8> {
    let nearest = |pixel: Colour| {
        let distance =
            |colour: &Colour| (0..3).map(|part| u32::from(pixel[part].abs_diff(colour[part])).pow(2)).sum::<u32>();
        (0..=u8::MAX).zip(colours).min_by_key(|(_, colour)| distance(colour)).map_or(0, |(index, _)| index)
    };
    let (mut known, mut all) = (HashMap::new(), Vec::with_capacity(pixels.len()));
    for same in pixels.chunk_by(|a, b| a == b) {
        all.resize(all.len() + same.len(), *known.entry(same[0]).or_insert_with(|| nearest(same[0])));
    }
    all
}
