//! Convolution with mirrored borders: direct, separable or by FFT, whichever costs least.

use super::Kernel;
use super::blocks::{self, for_blocks};
use super::fft::{Complex, RealFft, fast_length};
use serde::{Deserialize, Serialize};
use starpipe_frame::buffer::Buffer;
use starpipe_frame::image::{self, Image};
use starpipe_frame::ledger::{self, Reserved};
use starpipe_frame::{Border, Context, Error, Frame, Origin, Overhead, Result, SharedFrame, read_padded};
use starpipe_kernels::{Shape, Tile, TileMut, TileRef, convolve};
use std::sync::Arc;
use ts_rs::TS;

/// One point of an FFT block, transformed forwards and back, takes as long as this many weights of a direct sum.
const FFT_COST: f32 = 180.0;
/// A separable kernel that is longer than this many pixels is applied in two passes, which keeps the FFT blocks
/// small.
const MAX_ONE_PASS_LENGTH: usize = 513;
/// An FFT block is about this many kernels long, so that little of it is overlap.
const BLOCK_KERNELS: usize = 5;
/// Shorter FFT blocks, in pixels, spend too much of their time on being set up.
const MIN_BLOCK_LENGTH: usize = 256;
/// Longer FFT blocks, in pixels, fall out of the cache. Only very large kernels get them.
const MAX_BLOCK_LENGTH: usize = 1024;
/// The width and height of the blocks that are convolved without an FFT.
const DIRECT_BLOCK: (usize, usize) = (512, 128);
/// A wider blur, in pixels, would be wider than any image.
const MAX_BLUR_SIGMA: f32 = 10_000.0;

/// How a convolution is computed. The results agree except for rounding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[ts(rename = "ConvolutionMethod")]
pub enum Method {
    /// A sum over all weights.
    Direct,
    /// A pass along the rows and one along the columns.
    Separable,
    /// Overlap-save, in blocks.
    Fft,
}

impl Method {
    /// The fastest method for this kernel on an image of this shape.
    pub fn cheapest(kernel: &Kernel, shape: Shape) -> Self {
        let (width, height) = kernel.size();
        let (method, weights) = match kernel {
            Kernel::Table { weights, .. } => (Self::Direct, weights.iter().filter(|&&weight| weight != 0.0).count()),
            Kernel::Separable { .. } => (Self::Separable, width + height),
        };
        let overlap_factor = |image: usize, kernel: usize| {
            let length = block_length(image, kernel);
            (length * image.div_ceil(length - kernel + 1)) as f32 / image as f32
        };
        let fft_cost = FFT_COST * overlap_factor(shape.width, width) * overlap_factor(shape.height, height);
        if weights as f32 > fft_cost { Self::Fft } else { method }
    }
}

/// The length of the FFT blocks along one axis, from the lengths of the image and the kernel.
fn block_length(image: usize, kernel: usize) -> usize {
    let wanted = (BLOCK_KERNELS * kernel).next_power_of_two().clamp(MIN_BLOCK_LENGTH, MAX_BLOCK_LENGTH).max(2 * kernel);
    fast_length(wanted.min(image + kernel - 1))
}

enum Plan {
    Direct(Vec<f32>),
    Separable {
        across: Vec<f32>,
        down: Vec<f32>,
    },
    /// Overlap-save, with the kernel's transform.
    Fft {
        fft: RealFft,
        response: Reserved<Vec<Complex>>,
    },
}

/// A kernel made ready for any number of frames of one size.
pub struct Convolver {
    plan: Plan,
    size: (usize, usize),
    context: Context,
}

impl Convolver {
    /// Prepares `kernel` for frames of this shape, with the cheapest method unless one is given.
    pub fn new(kernel: &Kernel, shape: Shape, method: Option<Method>, context: &Context) -> Result<Self> {
        kernel.check()?;
        let kernel = kernel.simplified().reversed();
        let size = kernel.size();
        let plan = match (method.unwrap_or_else(|| Method::cheapest(&kernel, shape)), kernel) {
            (Method::Direct, kernel) => Plan::Direct(kernel.weights()),
            (Method::Separable, Kernel::Separable { across, down }) => Plan::Separable { across, down },
            (Method::Separable, _) => return Err(Error::Invalid("the kernel is not separable".into())),
            (Method::Fft, kernel) => {
                let fft = RealFft::new(block_length(shape.width, size.0), block_length(shape.height, size.1));
                let block = Shape { width: fft.width, height: fft.height, channels: 4 };
                context.require_memory(block.bytes() * rayon::current_num_threads())?;
                let table = Tile::new(kernel.weights(), Shape { width: size.0, height: size.1, channels: 1 });
                let points = (fft.width * fft.height) as f32;
                let _spectra = ledger::reserve(2 * fft.spectrum_bytes())?;
                let reservation = ledger::reserve(fft.spectrum_bytes())?;
                let response = fft.forward(&table.view(), context)?.iter().map(|term| term.conj() / points).collect();
                Plan::Fft { fft, response: reservation.attach(response) }
            }
        };
        Ok(Self { plan, size, context: context.clone() })
    }

    /// Convolves all of `source` on all threads. `store` brings each block of the result to its place in `out`.
    pub fn apply(
        &self,
        source: &dyn Frame,
        out: &mut Image,
        store: impl Fn(Origin, &TileRef, &mut TileMut) + Sync,
    ) -> Result<()> {
        let (width, height) = match &self.plan {
            Plan::Fft { fft, .. } => (fft.width + 1 - self.size.0, fft.height + 1 - self.size.1),
            _ => DIRECT_BLOCK,
        };
        let block = Shape { width, height, channels: 1 };
        for_blocks(out, block, &self.context, |origin, out| self.fill(source, origin, out), store)
    }

    /// Convolves one tile. With the FFT method, `out` must not be larger than a block.
    fn fill(&self, source: &dyn Frame, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let (width, height) = self.size;
        let level = self.context.level;
        let corner = (origin.x as isize - width as isize / 2, origin.y as isize - height as isize / 2);
        let padded = Shape { width: shape.width + width - 1, height: shape.height + height - 1, ..shape };
        let pixels = read_padded(source, corner, origin.channel, padded, Border::Mirror)?;
        let pixels = pixels.view();
        match &self.plan {
            Plan::Separable { across, down } => convolve::separable(level, &pixels, across, down, out),
            Plan::Direct(weights) => {
                // Row by row, as a large kernel may have been forced on this method.
                for y in 0..shape.height {
                    let rows = pixels.crop(0, y, 0, Shape { height, ..padded });
                    let mut row = out.crop_mut(0, y, 0, Shape { height: 1, ..shape });
                    convolve::direct(level, &rows, weights, width, &mut row);
                    self.context.check()?;
                }
            }
            Plan::Fft { fft, response } => {
                let _spectra = ledger::reserve(2 * fft.spectrum_bytes())?;
                let mut spectrum = fft.forward(&pixels, &self.context)?;
                spectrum.iter_mut().zip(response.iter()).for_each(|(term, gain)| *term *= gain);
                let mut rows = Buffer::new(fft.width * shape.height)?;
                fft.inverse(spectrum, &mut rows, &self.context)?;
                out.copy_from(&Tile::with_strides(&*rows, shape, fft.width, 0));
            }
        }
        Ok(())
    }
}

struct Convolved {
    source: SharedFrame,
    convolver: Convolver,
}

impl Frame for Convolved {
    fn shape(&self) -> Shape {
        self.source.shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        self.convolver.fill(&*self.source, origin, out)
    }

    fn overhead(&self) -> Overhead {
        self.source.overhead().with_halo(self.convolver.size.0.max(self.convolver.size.1) / 2)
    }
}

/// Convolves a frame. A small kernel gives a frame that works tile by tile, whereas the FFT method computes the whole
/// result at once.
pub fn convolved(
    source: SharedFrame,
    kernel: &Kernel,
    method: Option<Method>,
    context: &Context,
) -> Result<SharedFrame> {
    if let Kernel::Separable { across, down } = kernel
        && across.len().min(down.len()) > MAX_ONE_PASS_LENGTH
    {
        let rows = convolved(source, &Kernel::Separable { across: across.clone(), down: vec![1.0] }, method, context)?;
        return convolved(rows, &Kernel::Separable { across: vec![1.0], down: down.clone() }, method, context);
    }
    let shape = source.shape();
    let convolver = Convolver::new(kernel, shape, method, context)?;
    if !matches!(convolver.plan, Plan::Fft { .. }) {
        return Ok(Arc::new(Convolved { source, convolver }));
    }
    context.require_memory(2 * shape.bytes())?;
    let mut out = image::uninitialised(shape)?;
    convolver.apply(&*source, &mut out, blocks::copy)?;
    Ok(Arc::new(out))
}

/// A Gaussian blur.
pub fn blurred(source: SharedFrame, sigma: f32, context: &Context) -> Result<SharedFrame> {
    if !(0.0..=MAX_BLUR_SIGMA).contains(&sigma) {
        return Err(Error::Invalid(format!("a blur cannot have a sigma of {sigma}")));
    }
    convolved(source, &Kernel::gaussian(sigma), None, context)
}
