use crate::support::*;
use proptest::prelude::*;
use serde_json::json;
use starpipe_frame::{Error, Origin, Result, read};
use starpipe_kernels::Shape;
use std::path::Path;

fn plain(bitpix: i64, width: i64, height: i64, data: &[u8]) -> Vec<u8> {
    fits(&[("BITPIX", bitpix), ("NAXIS", 2), ("NAXIS1", width), ("NAXIS2", height)], data)
}

fn load(path: &Path) -> Result<Vec<f32>> {
    let described = run("describe", &json!({ "paths": [path] }))?;
    Ok(pixels(&*open(&json!({ "source": described[0]["source"], "steps": [] }), &context(AMPLE))))
}

#[test]
fn damaged_files_give_errors_that_name_the_file_and_the_cause() {
    let (folder, good) = (Folder::new(), plain(16, 10, 10, &[1; 200]));
    let cube = |planes| fits(&[("BITPIX", 8), ("NAXIS", 3), ("NAXIS1", 1), ("NAXIS2", 1), ("NAXIS3", planes)], &[1; 9]);
    let damaged = [
        (Vec::new(), "not a FITS file"),
        (vec![b'x'; 6000], "not a FITS file"),
        (good[..1000].to_vec(), "cut short"),
        (good[..3000].to_vec(), "cut short"),
        ([&good[..400], &[b' '; 2480]].concat(), "cut short"),
        (plain(12, 10, 10, &[1; 200]), "BITPIX"),
        (plain(16, 0, 10, &[]), "axis lengths"),
        (plain(16, -10, 10, &[1; 200]), "axis lengths"),
        (plain(16, i64::MAX, i64::MAX, &[]), "axis lengths"),
        (plain(-32, 99_999, 99_999, &[]), "cut short"),
        (fits(&[("BITPIX", 16), ("NAXIS", 2), ("NAXIS1", 10)], &[1; 200]), "NAXIS2"),
        (fits(&[("BITPIX", 16), ("NAXIS", 0)], &[]), "no image"),
        (cube(1 << 40), "planes"),
    ];
    for (bytes, cause) in damaged {
        let message = load(&folder.file("damaged.fit", &bytes)).unwrap_err().to_string();
        assert!(message.contains("damaged.fit") && message.contains(cause), "{message}; wanted {cause}");
    }
    std::fs::create_dir(folder.path("folder.fit")).unwrap();
    for name in ["missing.fit", "folder.fit"] {
        assert!(load(&folder.path(name)).unwrap_err().to_string().contains(name));
    }
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn a_garbled_header_is_read_or_refused_but_never_panics(
        changes in prop::collection::vec((0..6usize, prop_oneof![0..80usize, 26..30usize], prop_oneof![any::<u8>(), b'+'..=b'9']), 1..4),
    ) {
        let (folder, mut bytes) = (Folder::new(), plain(16, 10, 10, &[1; 2880]));
        changes.into_iter().for_each(|(card, column, byte)| bytes[80 * card + column] = byte);
        match load(&folder.file("garbled.fit", &bytes)) {
            Ok(values) => prop_assert!(values.iter().all(|value| value.is_finite())),
            Err(error) => prop_assert!(matches!(error, Error::File { .. }), "{error}"),
        }
    }
}

#[test]
fn a_file_cut_short_while_open_is_an_error() {
    let (folder, shape) = (Folder::new(), Shape { width: 40, height: 40, channels: 1 });
    let frame = open(&recipe(&folder.image("a.fit", shape, &noise(shape, 1)), json!([])), &context(AMPLE));
    folder.file("a.fit", b"gone");
    assert!(read(&*frame, Origin::default(), shape).err().unwrap().to_string().contains("a.fit"));
}

#[test]
fn floats_beyond_the_normal_range_count_as_16_bit_values() {
    let (folder, shape) = (Folder::new(), Shape { width: 2, height: 1, channels: 1 });
    assert_eq!(load(&folder.image("a.fit", shape, &[0.5, 1.25])).unwrap(), [0.5, 1.25]);
    assert_eq!(load(&folder.image("b.fit", shape, &[13107.0, 65535.0])).unwrap(), [0.2, 1.0]);
}

#[test]
fn written_files_read_back_at_their_depth() {
    let (folder, shape) = (Folder::new(), Shape { width: 333, height: 250, channels: 3 });
    let values = noise(shape, 1);
    let source = recipe(&folder.image("in.fit", shape, &values), json!([]));
    for (bits, tolerance) in [(8, 0.501 / 255.0), (16, 0.51 / 65535.0), (32, 0.0)] {
        let path = folder.path(&format!("{bits}.fit"));
        let file = json!({ "recipe": source, "path": path, "bits": bits, "cards": [] });
        run("write", &json!({ "files": [file] })).unwrap();
        assert_eq!(std::fs::metadata(&path).unwrap().len() % 2880, 0);
        let back = load(&path).unwrap();
        assert_eq!(back.len(), values.len());
        assert!(back.iter().zip(&values).all(|(a, b)| (a - b).abs() <= tolerance), "{bits} bits");
    }
}
