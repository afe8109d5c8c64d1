//! Holds each kernel, at each instruction set that this CPU has, to a plain version or a closed form.

mod codec;
mod combine;
mod rcd;
mod screen;
mod stars;
mod support;
mod warp;
