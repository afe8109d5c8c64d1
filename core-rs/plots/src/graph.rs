//! Graphs as plain data.

use serde::Deserialize;
use ts_rs::TS;

/// One graph, with a pair of axes.
#[derive(Clone, Debug, Deserialize, TS)]
pub struct Graph {
    /// The text above it.
    pub title: String,
    /// The horizontal axis.
    pub x: GraphAxis,
    /// The vertical axis.
    pub y: GraphAxis,
    /// What it shows, drawn in order. Layers with a name are in the legend.
    pub layers: Vec<GraphLayer>,
}

/// One axis of a graph.
#[derive(Clone, Debug, Default, Deserialize, TS)]
pub struct GraphAxis {
    /// The text along it.
    pub label: String,
    /// The lowest and the highest value. Without it, the axis spans the data.
    #[ts(optional)]
    pub range: Option<(f64, f64)>,
    /// Whether values fall to the right or upwards, as magnitudes do.
    #[ts(optional)]
    pub reversed: Option<bool>,
}

/// One set of data in a graph.
#[derive(Clone, Debug, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum GraphLayer {
    /// Points that are joined in order.
    Line {
        points: Vec<(f64, f64)>,
        #[ts(optional)]
        name: Option<String>,
        #[ts(optional)]
        colour: Option<GraphColour>,
    },
    /// Separate points, with or without error bars.
    Points {
        points: Vec<(f64, f64)>,
        /// How far each point's bar reaches above and below it.
        #[ts(optional)]
        errors: Option<Vec<f64>>,
        #[ts(optional)]
        name: Option<String>,
        #[ts(optional)]
        colour: Option<GraphColour>,
    },
    /// Texts, each centred on its place.
    Labels {
        labels: Vec<(f64, f64, String)>,
        #[ts(optional)]
        colour: Option<GraphColour>,
    },
    Contours(Contours),
}

/// Filled contours with a scale beside them. With values of both signs, zero is white.
#[derive(Clone, Debug, Deserialize, TS)]
pub struct Contours {
    /// The places of the columns. They may rise or fall, at any spacing.
    pub xs: Vec<f64>,
    /// The places of the rows, likewise.
    pub ys: Vec<f64>,
    /// A row for each of `ys`, with a value for each of `xs`.
    pub values: Vec<Vec<f64>>,
}

/// The colours that a layer may ask for.
#[derive(Clone, Copy, Debug, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum GraphColour {
    Blue,
    Orange,
    Green,
    Red,
    Purple,
    Grey,
    Black,
}

impl GraphLayer {
    /// Places that the axes must reach.
    pub(crate) fn extent(&self) -> Vec<(f64, f64)> {
        match self {
            Self::Points { points, errors: Some(errors), .. } => {
                points.iter().zip(errors).flat_map(|(&(x, y), error)| [(x, y - error), (x, y + error)]).collect()
            }
            Self::Line { points, .. } | Self::Points { points, .. } => points.clone(),
            Self::Labels { labels, .. } => labels.iter().map(|&(x, y, _)| (x, y)).collect(),
            Self::Contours(Contours { xs, ys, .. }) => {
                vec![(xs[0], ys[0]), (xs[xs.len() - 1], ys[ys.len() - 1])]
            }
        }
    }

    /// Whether the lengths of its lists agree.
    pub(crate) fn is_consistent(&self) -> bool {
        match self {
            Self::Points { points, errors: Some(errors), .. } => errors.len() == points.len(),
            Self::Contours(Contours { xs, ys, values }) => {
                !xs.is_empty()
                    && !ys.is_empty()
                    && values.len() == ys.len()
                    && values.iter().all(|row| row.len() == xs.len())
            }
            _ => true,
        }
    }

    /// Its name in the legend.
    pub(crate) fn name(&self) -> Option<&str> {
        match self {
            Self::Line { name, .. } | Self::Points { name, .. } => name.as_deref(),
            _ => None,
        }
    }
}
