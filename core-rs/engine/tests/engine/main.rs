//! The engine from outside: recipes, jobs and their promises. Random cases come from fixed seeds.

mod files;
mod fourier;
mod jobs;
mod statistics;
mod support;
mod tiles;
mod tones;
