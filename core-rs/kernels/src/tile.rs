use std::ops::{Deref, DerefMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
}

impl Shape {
    pub fn samples(self) -> usize {
        self.width * self.height * self.channels
    }

    pub fn bytes(self) -> usize {
        self.samples() * size_of::<f32>()
    }
}

impl std::fmt::Display for Shape {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}x{} pixels in {} layer(s)", self.width, self.height, self.channels)
    }
}

/// A rectangle of pixels in storage `D`, with any spacing between rows and between channels.
#[derive(Clone, Copy)]
pub struct Tile<D> {
    data: D,
    shape: Shape,
    row_stride: usize,
    channel_stride: usize,
}

pub type TileRef<'a> = Tile<&'a [f32]>;
pub type TileMut<'a> = Tile<&'a mut [f32]>;

impl<D: Deref<Target = [f32]>> Tile<D> {
    /// Keeps the channels of a row together, so that a band of rows is one slice.
    pub fn new(data: D, shape: Shape) -> Self {
        Self::with_strides(data, shape, shape.width * shape.channels, shape.width)
    }

    pub fn with_strides(data: D, shape: Shape, row_stride: usize, channel_stride: usize) -> Self {
        Self { data, shape, row_stride, channel_stride }
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The distance from a pixel to the one in the next row, and to the one in the next channel.
    pub fn strides(&self) -> (usize, usize) {
        (self.row_stride, self.channel_stride)
    }

    pub fn data(&self) -> &[f32] {
        &self.data
    }

    #[inline(always)]
    pub fn row(&self, channel: usize, y: usize) -> &[f32] {
        &self.data[self.index(0, y, channel)..][..self.shape.width]
    }

    pub fn view(&self) -> TileRef<'_> {
        self.crop(0, 0, 0, self.shape)
    }

    pub fn crop(&self, x: usize, y: usize, channel: usize, shape: Shape) -> TileRef<'_> {
        Tile::with_strides(&self.data[self.index(x, y, channel)..], shape, self.row_stride, self.channel_stride)
    }

    #[inline(always)]
    fn index(&self, x: usize, y: usize, channel: usize) -> usize {
        channel * self.channel_stride + y * self.row_stride + x
    }
}

impl<'a> TileRef<'a> {
    /// Like [`Tile::crop`], for as long as the pixels live.
    pub fn into_crop(self, x: usize, y: usize, channel: usize, shape: Shape) -> Self {
        Self { data: &self.data[self.index(x, y, channel)..], shape, ..self }
    }
}

impl<D: DerefMut<Target = [f32]>> Tile<D> {
    pub fn data_mut(&mut self) -> &mut [f32] {
        &mut self.data
    }

    #[inline(always)]
    pub fn row_mut(&mut self, channel: usize, y: usize) -> &mut [f32] {
        let start = self.index(0, y, channel);
        &mut self.data[start..][..self.shape.width]
    }

    pub fn view_mut(&mut self) -> TileMut<'_> {
        self.crop_mut(0, 0, 0, self.shape)
    }

    pub fn crop_mut(&mut self, x: usize, y: usize, channel: usize, shape: Shape) -> TileMut<'_> {
        let start = self.index(x, y, channel);
        Tile::with_strides(&mut self.data[start..], shape, self.row_stride, self.channel_stride)
    }

    pub fn copy_from(&mut self, source: &TileRef) {
        for y in 0..self.shape.height {
            for channel in 0..self.shape.channels {
                self.row_mut(channel, y).copy_from_slice(source.row(channel, y));
            }
        }
    }

    pub fn copy_row(&mut self, channel: usize, from: usize, to: usize) {
        let (from, to) = (self.index(0, from, channel), self.index(0, to, channel));
        self.data.copy_within(from..from + self.shape.width, to);
    }

    pub fn fill(&mut self, value: f32) {
        for y in 0..self.shape.height {
            for channel in 0..self.shape.channels {
                self.row_mut(channel, y).fill(value);
            }
        }
    }
}
