//! Pixel math: arithmetic on the same pixel of several frames. A program is in postfix order, and runs on a row at a
//! time.

use crate::Curve;
use serde::{Deserialize, Serialize};
use starpipe_frame::{Error, Frame, Origin, Overhead, Pixels, Result, SharedFrame, read};
use starpipe_kernels::{Shape, TileMut};
use ts_rs::TS;

/// The most values that a program may have on its stack. Each takes a row of memory.
const MAX_STACK_DEPTH: usize = 256;

/// One instruction of a postfix program.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Term {
    /// Pushes the pixel of the input frame with this index. The frame that the step wraps is 0.
    Input(usize),
    /// Pushes a number, which is given for each channel.
    Constant(Vec<f32>),
    /// Replaces the top value.
    Unary(Unary),
    /// Replaces the top two values by one.
    Binary(Binary),
    /// Of three values, the second if the first is not 0, else the third.
    Choose,
}

/// A function of one value. `Invert` is `1 - x`.
#[rustfmt::skip]
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Unary {
    Negate, Invert, Not, Abs, Sign, Ceil, Floor, Trunc, Sqrt, Exp, Ln, Log2, Log10,
    Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh,
}

/// A function of two values. Comparisons and logic give 0 or 1, and `Mtf` takes the midtones first.
#[rustfmt::skip]
#[derive(Clone, Copy, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Binary {
    Add, Subtract, Multiply, Divide, Remainder, Pow, Min, Max, Atan2, Mtf,
    Less, AtMost, Greater, AtLeast, Equal, Unequal, And, Or,
}

impl Unary {
    fn apply(self, row: &mut [f32]) {
        fn each(row: &mut [f32], function: impl Fn(f32) -> f32) {
            row.iter_mut().for_each(|value| *value = function(*value));
        }
        match self {
            Self::Negate => each(row, |x| -x),
            Self::Invert => each(row, |x| 1.0 - x),
            Self::Not => each(row, |x| f32::from(x == 0.0)),
            Self::Abs => each(row, f32::abs),
            Self::Sign => each(row, |x| f32::from(x > 0.0) - f32::from(x < 0.0)),
            Self::Ceil => each(row, f32::ceil),
            Self::Floor => each(row, f32::floor),
            Self::Trunc => each(row, f32::trunc),
            Self::Sqrt => each(row, f32::sqrt),
            Self::Exp => each(row, f32::exp),
            Self::Ln => each(row, f32::ln),
            Self::Log2 => each(row, f32::log2),
            Self::Log10 => each(row, f32::log10),
            Self::Sin => each(row, f32::sin),
            Self::Cos => each(row, f32::cos),
            Self::Tan => each(row, f32::tan),
            Self::Asin => each(row, f32::asin),
            Self::Acos => each(row, f32::acos),
            Self::Atan => each(row, f32::atan),
            Self::Sinh => each(row, f32::sinh),
            Self::Cosh => each(row, f32::cosh),
            Self::Tanh => each(row, f32::tanh),
            Self::Asinh => each(row, f32::asinh),
            Self::Acosh => each(row, f32::acosh),
            Self::Atanh => each(row, f32::atanh),
        }
    }
}

impl Binary {
    fn apply(self, left: &mut [f32], right: &[f32]) {
        fn each<T: Into<f32>>(left: &mut [f32], right: &[f32], function: impl Fn(f32, f32) -> T) {
            left.iter_mut().zip(right).for_each(|(a, &b)| *a = function(*a, b).into());
        }
        match self {
            Self::Add => each(left, right, |a, b| a + b),
            Self::Subtract => each(left, right, |a, b| a - b),
            Self::Multiply => each(left, right, |a, b| a * b),
            Self::Divide => each(left, right, |a, b| a / b),
            Self::Remainder => each(left, right, |a, b| a % b),
            Self::Pow => each(left, right, f32::powf),
            Self::Min => each(left, right, f32::min),
            Self::Max => each(left, right, f32::max),
            Self::Atan2 => each(left, right, f32::atan2),
            Self::Mtf => each(left, right, |midtones, x| Curve { shadows: 0.0, midtones, highlights: 1.0 }.apply(x)),
            Self::Less => each(left, right, |a, b| a < b),
            Self::AtMost => each(left, right, |a, b| a <= b),
            Self::Greater => each(left, right, |a, b| a > b),
            Self::AtLeast => each(left, right, |a, b| a >= b),
            Self::Equal => each(left, right, |a, b| a.eq(&b)),
            Self::Unequal => each(left, right, |a, b| a.ne(&b)),
            Self::And => each(left, right, |a, b| a != 0.0 && b != 0.0),
            Self::Or => each(left, right, |a, b| a != 0.0 || b != 0.0),
        }
    }
}

/// The frame that a program computes from its inputs.
pub struct Formula {
    inputs: Vec<SharedFrame>,
    program: Vec<Term>,
    depth: usize,
}

impl Formula {
    /// Checks that the inputs have one shape, and that the program leaves exactly one value.
    pub fn new(inputs: Vec<SharedFrame>, program: Vec<Term>) -> Result<Self> {
        let shape = inputs[0].shape();
        if let Some(mismatched) = inputs.iter().find(|frame| frame.shape() != shape) {
            return Err(Error::Invalid(format!(
                "a formula cannot mix images of {shape} and of {}",
                mismatched.shape()
            )));
        }
        let malformed = || Error::Invalid("a formula is malformed".into());
        let mut stack_size = 0usize;
        let mut depth = 0;
        for term in &program {
            let operands = match term {
                Term::Input(index) if *index < inputs.len() => 0,
                Term::Constant(values) if values.len() == shape.channels => 0,
                Term::Input(_) | Term::Constant(_) => return Err(malformed()),
                Term::Unary(_) => 1,
                Term::Binary(_) => 2,
                Term::Choose => 3,
            };
            stack_size = stack_size.checked_sub(operands).ok_or_else(malformed)? + 1;
            depth = depth.max(stack_size);
        }
        if stack_size == 1 && depth <= MAX_STACK_DEPTH { Ok(Self { inputs, program, depth }) } else { Err(malformed()) }
    }

    /// Leaves the result in the first row of `stack`.
    fn run(&self, inputs: &[&[f32]], channel: usize, stack: &mut [Vec<f32>]) {
        let mut top = 0;
        for term in &self.program {
            match (term, &mut stack[..top]) {
                (Term::Input(index), _) => {
                    stack[top].copy_from_slice(inputs[*index]);
                    top += 1;
                }
                (Term::Constant(values), _) => {
                    stack[top].fill(values[channel]);
                    top += 1;
                }
                (Term::Unary(function), [.., row]) => function.apply(row),
                (Term::Binary(function), [.., left, right]) => {
                    function.apply(left, right);
                    top -= 1;
                }
                (Term::Choose, [.., condition, yes, no]) => {
                    for ((value, &yes), &no) in condition.iter_mut().zip(&*yes).zip(&*no) {
                        *value = if *value == 0.0 { no } else { yes };
                    }
                    top -= 2;
                }
                _ => unreachable!("the program was checked"),
            }
        }
    }
}

impl Frame for Formula {
    fn shape(&self) -> Shape {
        self.inputs[0].shape()
    }

    fn fill(&self, origin: Origin, out: &mut TileMut) -> Result<()> {
        let shape = out.shape();
        let pixels = self.inputs.iter().map(|frame| read(&**frame, origin, shape)).collect::<Result<Vec<_>>>()?;
        let tiles: Vec<_> = pixels.iter().map(Pixels::view).collect();
        let mut stack = vec![vec![0.0; shape.width]; self.depth];
        for y in 0..shape.height {
            for channel in 0..shape.channels {
                let rows: Vec<&[f32]> = tiles.iter().map(|tile| tile.row(channel, y)).collect();
                self.run(&rows, origin.channel + channel, &mut stack);
                for (value, &result) in out.row_mut(channel, y).iter_mut().zip(&stack[0]) {
                    *value = if result.is_finite() { result } else { f32::from(result > 0.0) };
                }
            }
        }
        Ok(())
    }

    fn overhead(&self) -> Overhead {
        self.inputs.iter().map(|frame| frame.overhead()).fold(Overhead::default(), Overhead::max)
    }
}
