//! Holds each kernel, at each instruction set that this CPU has, to a plain version or a closed form.

mod clipping;
mod codec;
mod combine;
mod convolve;
mod denoise;
mod green;
mod photometric;
mod pointwise;
mod profile;
mod rcd;
mod running;
mod screen;
mod spatial;
mod stars;
mod support;
mod tones;
mod warp;
