//! Frames that change their source's pixels a row at a time.

use starpipe_frame::{Error, Origin, Result, SharedFrame, filled_by, read};
use starpipe_kernels::Shape;
use starpipe_kernels::tones::Rows;

/// A frame in which `change` has altered each row of each channel. It is also given the position of the row's first
/// sample.
pub fn map_rows(source: SharedFrame, change: impl Fn(Origin, &mut [f32]) + Send + Sync + 'static) -> SharedFrame {
    filled_by(source.shape(), source.overhead(), move |origin, out| {
        source.fill(origin, out)?;
        for y in 0..out.shape().height {
            for channel in 0..out.shape().channels {
                change(
                    Origin { x: origin.x, y: origin.y + y, channel: origin.channel + channel },
                    out.row_mut(channel, y),
                );
            }
        }
        Ok(())
    })
}

/// A frame in which `change` has altered each row in all three channels at once, even if a tile asks for only one.
pub fn map_colour_rows(
    source: SharedFrame,
    change: impl Fn(Origin, &mut Rows) + Send + Sync + 'static,
) -> Result<SharedFrame> {
    if source.shape().channels != 3 {
        return Err(Error::Invalid(format!("a colour image is needed, not one of {}", source.shape())));
    }
    Ok(filled_by(source.shape(), source.overhead(), move |origin, out| {
        let shape = out.shape();
        let corner = Origin { channel: 0, ..origin };
        let pixels = read(&*source, corner, Shape { channels: 3, ..shape })?;
        let mut scratch = [(); 3].map(|()| vec![0.0; shape.width]);
        let mut rows = scratch.each_mut().map(Vec::as_mut_slice);
        for y in 0..shape.height {
            for (channel, row) in rows.iter_mut().enumerate() {
                row.copy_from_slice(pixels.view().row(channel, y));
            }
            change(Origin { y: origin.y + y, ..corner }, &mut rows);
            for channel in 0..shape.channels {
                out.row_mut(channel, y).copy_from_slice(rows[origin.channel + channel]);
            }
        }
        Ok(())
    }))
}
