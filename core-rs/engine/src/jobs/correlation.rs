//! Jobs that correlate series of spectra.

use super::plots::Plot;
use super::{Job, Table};
use crate::Opener;
use crate::correlation::{Codistribution, Correlation, Dynamic, Maps, Series, SeriesResampling, output};
use serde::{Deserialize, Serialize};
use starpipe_formats::fits::Writer;
use starpipe_frame::ledger::Reservation;
use starpipe_frame::{Context, Result, image};
use starpipe_kernels::Shape;
use starpipe_kernels::codec::Encoding;
use starpipe_plots::{Graph, GraphAxis, GraphLayer};
use starpipe_steps::Recipe;
use std::path::PathBuf;
use ts_rs::TS;

/// A series, its dynamic spectra and two layouts of their transform can be in memory together.
const WORKING_COPIES: usize = 4;
/// The width of the plot in pixels, which holds two square maps and their axes.
const PLOT_WIDTH: usize = 1640;
/// The height of the plot, in pixels.
const PLOT_HEIGHT: usize = 740;

/// Enters this module's jobs in the table, under the names that the daemon calls.
pub fn declare(table: &mut impl Table) {
    table.add::<CorrelateSpectra>("correlateSpectra");
}

/// Writes the synchronous and the asynchronous map as FITS files, and a plot of both.
#[derive(Deserialize, TS)]
pub struct CorrelateSpectra {
    /// The series whose variables are the maps' rows.
    first: SpectralSeries,
    /// The series whose variables are the columns. Without it, the first is correlated with itself.
    #[ts(optional)]
    second: Option<SpectralSeries>,
    codistribution: bool,
    #[ts(optional)]
    resampling: Option<SeriesResampling>,
    scaling: f64,
    norm: f64,
    files: [CorrelationFile; 2],
    plot: PathBuf,
}

/// A series of spectra, with its reference and its axis.
#[derive(Deserialize, TS)]
pub struct SpectralSeries {
    spectra: Spectra,
    reference: ReferenceSpectrum,
    /// Where each variable lies on the plot's axis, rising or falling.
    places: Vec<f64>,
    label: String,
}

/// Where the spectra come from. Each row is one spectrum.
#[derive(Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub enum Spectra {
    Table {
        rows: Vec<Vec<f64>>,
    },
    /// The rows of grey frames, each frame with the value that its 1 stands for.
    Frames {
        frames: Vec<(Recipe, f64)>,
    },
}

/// The spectrum that is subtracted from all the others.
#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum ReferenceSpectrum {
    Mean,
    First,
    Given(Spectra),
}

/// The FITS file of one map, and the title of its plot.
#[derive(Deserialize, TS)]
pub struct CorrelationFile {
    path: PathBuf,
    title: String,
    cards: Vec<String>,
}

/// What the user should be warned of.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub struct CorrelatedSpectra {
    /// Whether some synchronous codistribution has no real value, and was written as 0.
    out_of_range: bool,
}

impl Spectra {
    fn read(&self, width: usize, memory: &mut Reservation, context: &Context) -> Result<Series> {
        let mut values = Vec::new();
        match self {
            Self::Table { rows } => {
                memory.grow(working_bytes(rows.len() * width))?;
                values = rows.concat();
            }
            Self::Frames { frames } => {
                let mut opener = Opener::new(context);
                for (recipe, unit) in frames {
                    let frame = opener.open(recipe, context)?;
                    context.require_memory(working_bytes(values.len() + frame.shape().samples()))?;
                    memory.grow(working_bytes(frame.shape().samples()))?;
                    let pixels = image::collect(&*frame, context)?;
                    for y in 0..frame.shape().height {
                        values.extend(pixels.row(0, y).iter().map(|&pixel| f64::from(pixel) * unit));
                    }
                }
            }
        }
        Ok(Series::from_row_slice(values.len() / width, width, &values))
    }
}

/// The memory that correlating a series of this many values takes.
fn working_bytes(values: usize) -> usize {
    values.saturating_mul(WORKING_COPIES * size_of::<f64>())
}

impl CorrelateSpectra {
    fn dynamic(&self, series: &SpectralSeries, memory: &mut Reservation, context: &Context) -> Result<Dynamic> {
        let width = series.places.len();
        let first_row = |series: &Series| series.row(0).iter().copied().collect();
        let mut spectra = series.spectra.read(width, memory, context)?;
        let reference = match &series.reference {
            ReferenceSpectrum::Mean => None,
            ReferenceSpectrum::First => Some(first_row(&spectra)),
            ReferenceSpectrum::Given(given) => Some(first_row(&given.read(width, memory, context)?)),
        };
        if let Some(resampling) = &self.resampling {
            context.require_memory(working_bytes(resampling.count * width))?;
            memory.grow(working_bytes(resampling.count.saturating_sub(spectra.nrows()) * width))?;
            spectra = resampling.apply(&spectra, context)?;
        }
        Ok(Dynamic::new(spectra, reference, self.scaling))
    }

    fn write(&self, maps: &dyn Maps, context: &Context) -> Result<()> {
        let (height, width) = maps.size();
        let shape = Shape { width, height, channels: 1 };
        let create =
            |file: &CorrelationFile| Writer::create(&file.path, shape, Encoding::F32, &file.cards, context.level);
        let writers = [create(&self.files[0])?, create(&self.files[1])?];
        let rows = &self.first;
        let columns = self.second.as_ref().unwrap_or(&self.first);
        let contours = output::write(maps, &writers, &rows.places, &columns.places, context)?;
        let axis = |series: &SpectralSeries| GraphAxis { label: series.label.clone(), ..GraphAxis::default() };
        let graphs = self.files.iter().zip(contours).map(|(file, contours)| Graph {
            title: file.title.clone(),
            x: axis(columns),
            y: axis(rows),
            layers: vec![GraphLayer::Contours(contours)],
        });
        Plot { path: self.plot.clone(), width: PLOT_WIDTH, height: PLOT_HEIGHT, graphs: graphs.collect() }.run(context)
    }
}

impl Job for CorrelateSpectra {
    type Output = CorrelatedSpectra;

    fn new_files(&self) -> Vec<PathBuf> {
        self.files.iter().map(|file| file.path.clone()).collect()
    }

    fn run(self, context: &Context) -> Result<CorrelatedSpectra> {
        let mut memory = Reservation::default();
        let first = self.dynamic(&self.first, &mut memory, context)?;
        if self.codistribution {
            let maps = Codistribution::new(&first, self.norm);
            self.write(&maps, context)?;
            return Ok(CorrelatedSpectra { out_of_range: maps.is_out_of_range() });
        }
        let second = self.second.as_ref().map(|second| self.dynamic(second, &mut memory, context)).transpose()?;
        self.write(&Correlation::new(&first, second.as_ref(), self.norm, context)?, context)?;
        Ok(CorrelatedSpectra { out_of_range: false })
    }
}
