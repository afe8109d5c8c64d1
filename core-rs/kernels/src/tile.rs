//! Rectangles of pixels, owned or borrowed.

use std::ops::{Deref, DerefMut};

/// The size of an image or a tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
    /// The number of channels, such as 1 for mono and 3 for colour.
    pub channels: usize,
}

impl Shape {
    /// The number of samples in all channels.
    pub fn samples(self) -> usize {
        self.width * self.height * self.channels
    }

    /// The memory that its samples take as `f32`.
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

/// A tile that borrows its pixels for reading.
pub type TileRef<'a> = Tile<&'a [f32]>;
/// A tile that borrows its pixels for writing.
pub type TileMut<'a> = Tile<&'a mut [f32]>;

impl<D: Deref<Target = [f32]>> Tile<D> {
    /// A tile without gaps. The channels of a row lie one after another, so a band of rows is one slice.
    pub fn new(data: D, shape: Shape) -> Self {
        Self::with_strides(data, shape, shape.width * shape.channels, shape.width)
    }

    /// A tile whose rows and channels start these numbers of samples apart.
    pub fn with_strides(data: D, shape: Shape, row_stride: usize, channel_stride: usize) -> Self {
        Self { data, shape, row_stride, channel_stride }
    }

    /// Its size.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The distance from a pixel to the one in the next row, and to the one in the next channel.
    pub fn strides(&self) -> (usize, usize) {
        (self.row_stride, self.channel_stride)
    }

    /// Its storage from the first pixel on, gaps included.
    pub fn data(&self) -> &[f32] {
        &self.data
    }

    /// One row of one channel.
    #[inline(always)]
    pub fn row(&self, channel: usize, y: usize) -> &[f32] {
        &self.data[self.index(0, y, channel)..][..self.shape.width]
    }

    /// Borrows the whole tile.
    pub fn view(&self) -> TileRef<'_> {
        self.crop(0, 0, 0, self.shape)
    }

    /// Borrows the part that starts at this column, row and channel.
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
    /// Like [`Tile::data`], for writing.
    pub fn data_mut(&mut self) -> &mut [f32] {
        &mut self.data
    }

    /// Like [`Tile::row`], for writing.
    #[inline(always)]
    pub fn row_mut(&mut self, channel: usize, y: usize) -> &mut [f32] {
        let start = self.index(0, y, channel);
        &mut self.data[start..][..self.shape.width]
    }

    /// Like [`Tile::view`], for writing.
    pub fn view_mut(&mut self) -> TileMut<'_> {
        self.crop_mut(0, 0, 0, self.shape)
    }

    /// Like [`Tile::crop`], for writing.
    pub fn crop_mut(&mut self, x: usize, y: usize, channel: usize, shape: Shape) -> TileMut<'_> {
        let start = self.index(x, y, channel);
        Tile::with_strides(&mut self.data[start..], shape, self.row_stride, self.channel_stride)
    }

    /// Copies the pixels of a tile of the same shape.
    pub fn copy_from(&mut self, source: &TileRef) {
        for y in 0..self.shape.height {
            for channel in 0..self.shape.channels {
                self.row_mut(channel, y).copy_from_slice(source.row(channel, y));
            }
        }
    }

    /// Copies one row of a channel over another.
    pub fn copy_row(&mut self, channel: usize, from: usize, to: usize) {
        let from = self.index(0, from, channel);
        let to = self.index(0, to, channel);
        self.data.copy_within(from..from + self.shape.width, to);
    }

    /// Sets every sample to `value`.
    pub fn fill(&mut self, value: f32) {
        for y in 0..self.shape.height {
            for channel in 0..self.shape.channels {
                self.row_mut(channel, y).fill(value);
            }
        }
    }
}
