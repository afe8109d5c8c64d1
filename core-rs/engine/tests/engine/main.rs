//! The engine from outside: recipes, jobs and their promises. Random cases come from fixed seeds.

mod align;
mod files;
mod jobs;
mod statistics;
mod support;
mod tiles;
