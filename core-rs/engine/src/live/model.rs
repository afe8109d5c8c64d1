//! What a few key frames show of the optics and the sky. Each new frame is placed and judged by it.

use rayon::prelude::*;
use starpipe_frame::{Context, Error, Result};
use starpipe_kernels::Shape;
use starpipe_measure::align::Transform;
use starpipe_measure::align::joint::{Lens, RoughPlace};
use starpipe_measure::median_of;
use starpipe_measure::sky::{self, Grid, Judgement, KnownSky, Observation, Placement, Verdict};
use starpipe_measure::survey::Survey;
use starpipe_steps::resample::Distortion;
use std::sync::Arc;

/// Frames whose scales differ by this share or more were taken through other optics.
const INSTRUMENT_SCALE_STEP: f64 = 0.1;
/// A frame points elsewhere than a key if a corner is this share of its diagonal from the key's.
const MAX_KNOWN_OFFSET: f32 = 0.15;

/// What is remembered of a frame: some hundred kilobytes, whatever its size.
pub struct Shot {
    pub survey: Survey,
    /// From the frame to the stack, by rows, as matching found it.
    pub matrix: [f64; 9],
}

impl Shot {
    /// Where a place, given as shares of the frame's width and height, lies on the stack.
    pub fn on_stack(&self, (x, y): (f32, f32)) -> (f32, f32) {
        let (width, height) = self.survey.field.size;
        Transform::from_rows(&self.matrix).apply((x * width as f32, y * height as f32))
    }

    fn is_near(&self, other: &Self) -> bool {
        let corners = [(0.0, 0.0), (1.0, 1.0)];
        let own = corners.map(|corner| self.on_stack(corner));
        let others = corners.map(|corner| other.on_stack(corner));
        distance(own[0], others[0]).max(distance(own[1], others[1])) <= MAX_KNOWN_OFFSET * distance(own[0], own[1])
    }
}

/// How far two places are apart.
pub fn distance(a: (f32, f32), b: (f32, f32)) -> f32 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

/// The transform that undoes a matrix, which is given by rows.
pub fn inverse(matrix: &[f64; 9]) -> Result<Transform> {
    let inverse = Transform::from_rows(matrix).0.try_inverse();
    inverse.map(Transform).ok_or_else(|| Error::Invalid("the registration matrix has no inverse".into()))
}

/// What a frame is multiplied by at the centre of a stack of this shape.
pub fn typical_factor(verdict: &Verdict, shape: Shape) -> f32 {
    let mut factor = [1.0];
    verdict.correction.multiply.fill_row(shape.width / 2, shape.height / 2, &mut factor);
    factor[0]
}

/// A frame's way onto the stack, as the step `Warp` takes it.
#[derive(Clone)]
pub struct Geometry {
    pub matrix: [f64; 9],
    pub distortions: Vec<Distortion>,
}

impl Geometry {
    fn with_placement<T>(&self, look: impl FnOnce(&Placement) -> T) -> Result<T> {
        let distort = |point| self.distortions.iter().fold(point, |point, distortion| distortion.apply(point));
        Ok(look(&Placement::new(&self.matrix, &distort)?))
    }
}

/// All that a [`Model`] is made from, and so all that a checkpoint needs of it.
#[derive(Clone)]
pub struct Basis {
    /// The stack's first frame. The grid has its distortion, and nothing else is taken from it.
    pub first: Arc<Shot>,
    pub keys: Vec<Arc<Shot>>,
    pub follows_distortion: bool,
}

impl Basis {
    /// Where a frame lies on the first one.
    fn rough_place(&self, shot: &Shot) -> Result<RoughPlace> {
        let transform = Transform::from_rows(&shot.matrix).then(&inverse(&self.first.matrix)?);
        let steps = (transform.scale().ln() / INSTRUMENT_SCALE_STEP).round() as isize;
        Ok(RoughPlace { matrix: transform.by_rows(), instrument: 2 * steps.unsigned_abs() + usize::from(steps < 0) })
    }

    fn fit_lens(&self, context: &Context) -> Result<Option<Lens>> {
        if !self.follows_distortion {
            return Ok(None);
        }
        let others = self.keys.iter().filter(|key| !Arc::ptr_eq(key, &self.first));
        let shots: Vec<&Arc<Shot>> = std::iter::once(&self.first).chain(others).collect();
        let fields: Vec<_> = shots.iter().map(|shot| shot.survey.field.clone()).collect();
        let places = shots.iter().map(|shot| self.rough_place(shot)).collect::<Result<Vec<_>>>()?;
        Lens::fit(&fields, &places, context)
    }

    fn geometry(&self, shot: &Arc<Shot>, lens: Option<&Lens>) -> Result<Geometry> {
        let Some(lens) = lens.filter(|_| !Arc::ptr_eq(shot, &self.first)) else {
            return Ok(Geometry { matrix: shot.matrix, distortions: Vec::new() });
        };
        let place = lens.place(&shot.survey.field, &self.rough_place(shot)?);
        Ok(Geometry {
            matrix: Transform::from_rows(&place.matrix).then(&Transform::from_rows(&self.first.matrix)).by_rows(),
            distortions: place.lattice.into_iter().map(Distortion::Lattice).collect(),
        })
    }
}

/// The key frames, adjusted and judged together as those of a batch stack are.
pub struct Model {
    pub basis: Basis,
    /// One for each key.
    pub geometries: Vec<Geometry>,
    pub judgement: Judgement,
    lens: Option<Lens>,
    grid: Grid,
    sky: KnownSky,
}

impl Model {
    /// Learns from the keys, for a stack of this shape.
    pub fn new(basis: Basis, shape: Shape, context: &Context) -> Result<Self> {
        let lens = basis.fit_lens(context)?;
        let geometries = basis.keys.par_iter().map(|key| basis.geometry(key, lens.as_ref()));
        let geometries = geometries.collect::<Result<Vec<_>>>()?;
        let placed = || basis.keys.par_iter().zip(&geometries);
        let sides = placed().map(|(key, geometry)| geometry.with_placement(|way| way.cell_side(&key.survey)));
        let grid = Grid::new((shape.width, shape.height), median_of(&mut sides.collect::<Result<Vec<_>>>()?));
        let observations =
            placed().map(|(key, geometry)| geometry.with_placement(|way| Observation::new(&key.survey, way, grid)));
        let (judgement, sky) =
            sky::judge_and_remember(&observations.collect::<Result<Vec<_>>>()?, grid, true, context)?;
        Ok(Self { basis, geometries, judgement, lens, grid, sky })
    }

    /// Where a frame lies, what to subtract from it, what to multiply it by, and how much to trust it.
    pub fn judge(&self, shot: &Arc<Shot>) -> Result<(Geometry, Verdict)> {
        if let Some(key) = self.index_of(shot) {
            return Ok((self.geometries[key].clone(), self.judgement.verdicts[key].clone()));
        }
        let geometry = self.basis.geometry(shot, self.lens.as_ref())?;
        let verdict = self.sky.judge(geometry.with_placement(|way| Observation::new(&shot.survey, way, self.grid))?);
        Ok((geometry, verdict))
    }

    /// Whether some key points about where the frame does. If none does, the frame may show more of the distortion.
    pub fn covers(&self, shot: &Shot) -> bool {
        self.basis.keys.iter().any(|key| key.is_near(shot))
    }

    /// Whether the keys show a distortion that matters.
    pub fn has_distortion(&self) -> bool {
        self.lens.is_some()
    }

    /// The `count` keys of the most weight.
    pub fn best_keys(&self, count: usize) -> Vec<Arc<Shot>> {
        let mut ranked: Vec<_> = self.basis.keys.iter().zip(&self.judgement.verdicts).collect();
        ranked.sort_by(|(_, a), (_, b)| b.weight.total_cmp(&a.weight));
        ranked.into_iter().take(count).map(|(key, _)| key.clone()).collect()
    }

    /// For each key that a `later` model shares, this model's verdict and that one's.
    pub fn shared_verdicts<'a>(&'a self, later: &'a Self) -> Vec<[&'a Verdict; 2]> {
        let own = self.basis.keys.iter().zip(&self.judgement.verdicts);
        own.filter_map(|(key, verdict)| Some([verdict, &later.judgement.verdicts[later.index_of(key)?]])).collect()
    }

    fn index_of(&self, shot: &Arc<Shot>) -> Option<usize> {
        self.basis.keys.iter().position(|key| Arc::ptr_eq(key, shot))
    }
}
