//! Non-local Bayesian denoising, block by block.

mod dual;
mod whitening;

use super::blocks::{self, for_blocks};
use serde::{Deserialize, Serialize};
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Border, Context, Origin, Result, SharedFrame, ledger, read_around};
use starpipe_kernels::convolve::denoise::{refine, threshold};
use starpipe_kernels::{Shape, TileMut, TileRef};
use ts_rs::TS;
use whitening::Whitening;

/// The longest side of a block, in pixels.
const BLOCK_SIDE: usize = 384;
/// The pixels around a block that the search for similar patches reads.
const MARGIN: usize = 18;
/// The copies of a block that each thread holds while it denoises.
const WORKING_COPIES: usize = 8;

/// One plane for each channel.
type Planes = Vec<Vec<f32>>;

/// What is done before or after NL-Bayes (Lebrun et al. 2013).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
#[ts(rename = "DenoiseVariant")]
pub enum Variant {
    /// Nothing more.
    Plain,
    /// For photon noise, after Anscombe's transform.
    Stabilised,
    /// With DA3D as a last stage.
    DualDomain,
    /// Strengthen, operate, subtract (Romano and Elad 2015).
    Boosted { iterations: usize, rho: f32 },
}

/// Denoises a whole frame. If `independent`, each channel is denoised without regard to the others.
pub fn denoised(source: SharedFrame, variant: Variant, independent: bool, context: &Context) -> Result<Image> {
    let shape = source.shape();
    let side = |length: usize| length.div_ceil(length.div_ceil(BLOCK_SIDE));
    let block = Shape { width: side(shape.width), height: side(shape.height), ..shape };
    context.require_memory(2 * shape.bytes() + WORKING_COPIES * block.bytes() * rayon::current_num_threads())?;
    let whitening = Whitening::measure(&source, variant == Variant::Stabilised, !independent, context)?;
    let margin = if variant == Variant::DualDomain { dual::MARGIN } else { MARGIN };
    let compute = |origin: Origin, out: &mut TileMut| {
        let _planes = ledger::reserve(WORKING_COPIES * block.bytes())?;
        let pixels = read_around(&*source, origin, out.shape(), margin, Border::Mirror)?;
        let pixels = pixels.view();
        let width = out.shape().width + 2 * margin;
        let mut clean = Vec::new();
        for noisy in whitening.apply(&pixels).chunks(if independent { 1 } else { shape.channels }) {
            clean.extend(variant.run(noisy, width, context)?);
        }
        whitening.undo(&mut clean);
        for (channel, plane) in clean.iter().enumerate() {
            for (y, row) in plane.chunks(width).skip(margin).take(out.shape().height).enumerate() {
                for (x, (value, clean)) in out.row_mut(channel, y).iter_mut().zip(&row[margin..]).enumerate() {
                    let stays_empty =
                        variant != Variant::Stabilised && is_empty(&pixels, channel, x + margin, y + margin);
                    *value = if stays_empty { 0.0 } else { *clean };
                }
            }
        }
        Ok(())
    };
    let mut out = image::uninitialised(shape)?;
    for_blocks(&mut out, block, context, compute, blocks::copy)?;
    Ok(out)
}

/// Whether a pixel is the corner of a square without data. A lone 0 is more likely clipped noise.
fn is_empty(pixels: &TileRef, channel: usize, x: usize, y: usize) -> bool {
    let is_blank = |left: usize, top: usize| (top..top + 3).all(|y| pixels.row(channel, y)[left..][..3] == [0.0; 3]);
    pixels.row(channel, y)[x] == 0.0 && [x - 2, x].into_iter().any(|left| is_blank(left, y - 2) || is_blank(left, y))
}

impl Variant {
    fn run(self, noisy: &[Vec<f32>], width: usize, context: &Context) -> Result<Planes> {
        let denoise = |noisy: &[Vec<f32>]| -> Result<Planes> {
            let pilots: Planes = noisy.iter().map(|plane| threshold(context.level, plane, width)).collect();
            context.check()?;
            Ok(refine(context.level, noisy, &pilots, width))
        };
        let mut clean = denoise(noisy)?;
        match self {
            Self::Plain | Self::Stabilised => {}
            Self::DualDomain => clean = dual::refine(noisy, &clean, width, context)?,
            Self::Boosted { iterations, rho } => {
                for _ in 1..iterations {
                    clean = with_multiple(&denoise(&with_multiple(noisy, rho, &clean))?, -rho, &clean);
                }
            }
        }
        Ok(clean)
    }
}

/// `planes` plus `factor` times `others`.
fn with_multiple(planes: &[Vec<f32>], factor: f32, others: &[Vec<f32>]) -> Planes {
    let sum = |(plane, other): (&Vec<f32>, &Vec<f32>)| plane.iter().zip(other).map(|(a, b)| a + factor * b).collect();
    planes.iter().zip(others).map(sum).collect()
}
