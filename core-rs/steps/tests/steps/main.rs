//! What can be tested without the opener of recipes. The tests of whole steps are with the engine.

mod fft;
