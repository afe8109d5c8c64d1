//! Turns recipes into frames. Each step of a recipe wraps the frame before it, and nothing is computed until a tile
//! is asked for, except what many frames share.

use crate::live::Sums;
use crate::registry;
use starpipe_formats as formats;
use starpipe_frame::checked_size;
use starpipe_frame::image::{self, Image};
use starpipe_frame::{Border, Context, Result, SharedFrame};
use starpipe_kernels::warp::Filter;
use starpipe_steps::Open;
use starpipe_steps::calibration::despike::Despike;
use starpipe_steps::calibration::focus::WithoutFocusPixels;
use starpipe_steps::calibration::outliers::Outliers;
use starpipe_steps::calibration::repair::{Defects, Repair};
use starpipe_steps::compose::{Join, Relight};
use starpipe_steps::demosaic::xtrans::{Weights, XTrans};
use starpipe_steps::demosaic::{Demosaic, KeepingHoles};
use starpipe_steps::formula::Formula;
use starpipe_steps::geometry::{Crop, Flip};
use starpipe_steps::resample::{Drizzle, Placement, Warp, mask_trails};
use starpipe_steps::sites::{Bridge, Extract, Interleave, MatchSite};
use starpipe_steps::{Interpolation, Recipe, Source, Step, pointwise};
use std::collections::HashMap;
use std::sync::Arc;

/// Masters may take a quarter of the job's memory budget.
const MASTER_BUDGET_DIVISOR: usize = 4;

/// Opens the only recipe of a job.
pub fn open(recipe: &Recipe, context: &Context) -> Result<SharedFrame> {
    Opener::new(context).open(recipe, context)
}

/// Opens any number of recipes, and prepares what they share once: masters, lists of defects, filter tables.
pub struct Opener {
    /// The bytes that are left for keeping masters in memory. Those that do not fit are read again for each tile.
    memory_left: usize,
    masters: HashMap<String, SharedFrame>,
    defects: HashMap<String, Arc<Defects>>,
    filters: HashMap<String, Arc<Filter>>,
    xtrans: HashMap<String, Arc<Weights>>,
}

impl Opener {
    /// An opener that has prepared nothing yet.
    pub fn new(context: &Context) -> Self {
        Self {
            memory_left: context.memory / MASTER_BUDGET_DIVISOR,
            masters: HashMap::new(),
            defects: HashMap::new(),
            filters: HashMap::new(),
            xtrans: HashMap::new(),
        }
    }

    /// Opens several recipes with one opener, so that they share their masters.
    pub fn open_all<'a>(recipes: impl IntoIterator<Item = &'a Recipe>, context: &Context) -> Result<Vec<SharedFrame>> {
        let mut opener = Self::new(context);
        recipes.into_iter().map(|recipe| opener.open(recipe, context)).collect()
    }

    /// Builds the frame that a recipe describes.
    pub fn open(&mut self, recipe: &Recipe, context: &Context) -> Result<SharedFrame> {
        context.check()?;
        let source: SharedFrame = match &recipe.source {
            Source::File { path, full_scale, index, hints } => {
                let index = index.unwrap_or(0);
                let hints = hints.clone().unwrap_or_default();
                formats::open(
                    &formats::Stored { path: path.clone(), index, full_scale: *full_scale, hints },
                    demosaic_raw,
                    context,
                )?
            }
            Source::Memory { id } => match registry::get::<Sums>(*id) {
                Ok(live_picture) => live_picture,
                Err(_) => registry::get::<Image>(*id)?,
            },
        };
        recipe.steps.iter().try_fold(source, |frame, step| self.wrap(frame, step, context))
    }

    /// Builds the frame that applies one step to `frame`.
    pub fn wrap(&mut self, frame: SharedFrame, step: &Step, context: &Context) -> Result<SharedFrame> {
        let level = context.level;
        Ok(match step {
            Step::Subtract { master } => {
                let master = self.master(master, context)?;
                pointwise::subtract(frame, master, level)?
            }
            Step::SubtractScaled { master, factor } => {
                let master = self.master(master, context)?;
                pointwise::subtract_scaled(frame, master, *factor, level)?
            }
            Step::Balance { gains } => pointwise::balance(frame, gains.clone())?,
            Step::Divide { flat, levels } => {
                let gain = self.shared(format!("{step:?}"), context, |opener| {
                    pointwise::flat_gain(opener.open(flat, context)?, levels.clone())
                })?;
                pointwise::multiply(frame, gain, level)?
            }
            Step::Repair { dark, cold, hot, cfa, xtrans } => {
                let defects = self.defects(format!("{step:?}"), |opener| {
                    Defects::find(&*opener.master(dark, context)?, *cold, *hot, context)
                })?;
                Arc::new(Repair::new(frame, defects, *cfa, xtrans.clone())?)
            }
            Step::RepairListed { list, cfa, xtrans } => {
                let key = format!("{} {}", list.display(), frame.shape());
                let defects = self.defects(key, |_| Defects::listed(list, frame.shape()))?;
                Arc::new(Repair::new(frame, defects, *cfa, xtrans.clone())?)
            }
            Step::RepairOutliers { tolerances, cfa } => Arc::new(Outliers::new(frame, tolerances.clone(), *cfa)?),
            Step::Extract { sites } => Arc::new(Extract::new(frame, sites.clone())?),
            Step::Interleave { others } => Arc::new(Interleave::new(self.with_others(frame, others, context)?)?),
            Step::MatchSite { site, models } => Arc::new(MatchSite::new(frame, *site, models, context)?),
            Step::Bridge { site } => Arc::new(Bridge::new(frame, *site)?),
            Step::Despike { sigmas, cfa } => Arc::new(Despike::new(frame, *sigmas, *cfa, context)?),
            Step::LevelFocusPixels { found } => Arc::new(WithoutFocusPixels(frame, found.clone())),
            Step::Demosaic { mosaic, .. } if mosaic.is_xtrans() => {
                let key = format!("{mosaic:?}");
                if !self.xtrans.contains_key(&key) {
                    self.xtrans.insert(key.clone(), Arc::new(Weights::new(mosaic)?));
                }
                Arc::new(XTrans::new(frame, self.xtrans[&key].clone(), level)?)
            }
            Step::Demosaic { mosaic, method, rim, floor, keep_holes } => {
                let demosaic = Demosaic::new(frame, mosaic, *method, rim.unwrap_or(0), *floor, level)?;
                if *keep_holes == Some(true) { Arc::new(KeepingHoles(demosaic)) } else { Arc::new(demosaic) }
            }
            Step::Warp { matrix, width, height, interpolation, clamp, clamp_margin, distortions, edge, overhang } => {
                let size = checked_size(*width, *height)?;
                let distortions = distortions.as_deref().unwrap_or_default();
                let placement = Placement::new(frame.shape(), matrix, distortions, size, level)?;
                let filter = self.filter(*interpolation, *clamp);
                let overhang = overhang.unwrap_or(false);
                let edge = if overhang { -1.0 } else { edge.unwrap_or(-0.5).clamp(-0.5, 0.0) };
                let clamp_margin = clamp_margin.unwrap_or(0.0);
                Arc::new(Warp {
                    source: frame,
                    placement,
                    filter,
                    clamp_margin,
                    edge,
                    overhang,
                    border: Border::Repeat,
                })
            }
            Step::Turn { matrix, width, height, interpolation } => {
                let placement = Placement::new(frame.shape(), matrix, &[], checked_size(*width, *height)?, level)?;
                Arc::new(Warp::windowed(frame, placement, *interpolation, self.filter(*interpolation, false)))
            }
            Step::Drizzle { matrix, width, height, distortions, drops, gain, weights, mosaic, flat } => {
                let placement =
                    Placement::new(frame.shape(), matrix, distortions, checked_size(*width, *height)?, level)?;
                let flat = flat.as_ref().map(|flat| self.master(flat, context)).transpose()?;
                let source = (!weights).then_some(frame);
                Arc::new(Drizzle::new(source, flat, mosaic.clone(), placement, *drops, *gain)?)
            }
            Step::MaskTrails { trails, matrix, distortions } => mask_trails(frame, trails, matrix, distortions)?,
            Step::Crop { x, y, width, height } => {
                Arc::new(Crop { source: frame, corner: (*x, *y), size: checked_size(*width, *height)? })
            }
            Step::Join { others } => Arc::new(Join::new(self.with_others(frame, others, context)?)?),
            Step::Relight { master } => Arc::new(Relight::new(frame, self.open(master, context)?)?),
            Step::Formula { others, program } => {
                Arc::new(Formula::new(self.with_others(frame, others, context)?, program.clone())?)
            }
            Step::Flip => Arc::new(Flip(frame)),
            Step::Offset { level: offset } => pointwise::offset(frame, *offset, level),
            Step::Rescale { low, high } => pointwise::rescale(frame, *low, *high, level),
            Step::Stretch { curves } => pointwise::stretch(frame, curves.clone(), level)?,
            Step::Quantise { bits } => pointwise::quantise(frame, *bits, level),
            Step::ReadFloats { black, full_scale, truncate } => {
                pointwise::read_floats(frame, *black, *full_scale, *truncate, level)
            }
            Step::Tones(step) => step.wrap(frame, self, context)?,
            Step::Spatial(step) => step.wrap(frame, self, context)?,
            Step::Fourier(step) => step.wrap(frame, self, context)?,
            Step::Finishing(step) => step.wrap(frame, self, context)?,
            Step::Stars(step) => step.wrap(frame, context)?,
        })
    }

    /// A list of bad pixels, found or read once for each `key`.
    fn defects(&mut self, key: String, find: impl FnOnce(&mut Self) -> Result<Defects>) -> Result<Arc<Defects>> {
        if let Some(defects) = self.defects.get(&key) {
            return Ok(defects.clone());
        }
        let defects = Arc::new(find(self)?);
        self.defects.insert(key, defects.clone());
        Ok(defects)
    }

    /// The table of an interpolation kernel, computed once.
    fn filter(&mut self, interpolation: Interpolation, clamp: bool) -> Arc<Filter> {
        let filter = self.filters.entry(format!("{interpolation:?} {clamp}"));
        filter.or_insert_with(|| Arc::new(Filter::new(interpolation.into(), clamp))).clone()
    }

    /// Opens a master bias, dark or flat once, however many recipes name it.
    fn master(&mut self, recipe: &Recipe, context: &Context) -> Result<SharedFrame> {
        self.shared(format!("{recipe:?}"), context, |opener| opener.open(recipe, context))
    }

    /// A frame that many recipes share: opened once for each `key`, and kept in memory while there is room.
    fn shared(
        &mut self,
        key: String,
        context: &Context,
        open: impl FnOnce(&mut Self) -> Result<SharedFrame>,
    ) -> Result<SharedFrame> {
        if let Some(master) = self.masters.get(&key) {
            return Ok(master.clone());
        }
        // An empty pass hides that of reading the master, which would take the progress to 100% before the job begins.
        let _preparation = context.pass(0);
        let mut master = open(self)?;
        if let Some(memory_left) = self.memory_left.checked_sub(master.shape().bytes()) {
            self.memory_left = memory_left;
            master = Arc::new(image::collect(&*master, context)?);
        }
        self.masters.insert(key, master.clone());
        Ok(master)
    }
}

impl Open for Opener {
    fn open(&mut self, recipe: &Recipe, context: &Context) -> Result<SharedFrame> {
        Opener::open(self, recipe, context)
    }
}

/// Demosaics a camera's raw frame for the format readers, which cannot reach the steps themselves.
fn demosaic_raw(mut frame: SharedFrame, demosaicing: formats::Demosaicing, context: &Context) -> Result<SharedFrame> {
    let mut opener = Opener::new(context);
    if let Some([first, second]) = demosaicing.greens {
        frame = opener.wrap(frame, &Step::MatchSite { site: second, models: vec![first] }, context)?;
    }
    // RCD has no name among the methods: it is what the step uses when it is given none.
    let method = serde_json::from_value(demosaicing.method.into()).ok();
    let step = Step::Demosaic { mosaic: demosaicing.mosaic, method, rim: None, floor: None, keep_holes: None };
    opener.wrap(frame, &step, context)
}
