//! Star matching and splines, against planted stars and closed forms. Random cases come from fixed seeds.

mod align;
mod spline;
