use std::io::Write;

use super::{MEMORY, assert_refused};
use crate::io::text::{Decimal, DecimalMark, Grid, Options, Scaled, Text};

const SAMPLE: &str = "name,p\nZo\u{eb} \u{20ac},3\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

fn refusal(bytes: &[u8], memory: usize) -> String {
    Text::from_bytes(bytes, memory).err().expect("a refusal").to_string()
}

#[test]
fn every_encoding_and_compression_gives_the_same_text() {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{SAMPLE}");
    let (head, tail) = SAMPLE.as_bytes().split_at(10);
    let forms = [
        marked.clone().into_bytes(),
        SAMPLE.replace('\n', "\r\n").into_bytes(),
        SAMPLE.replace('\n', "\r").into_bytes(),
        format!("{SAMPLE}\u{1a}").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        b"name,p\nZo\xeb \x80,3\n".to_vec(),
    ];
    let joined = [[gzip(head), gzip(tail)].concat(), [zstd(head), zstd(tail)].concat()];
    for bytes in forms.iter().flat_map(|form| [form.clone(), gzip(form), zstd(form)]).chain(joined)
    {
        assert_eq!(Text::from_bytes(&bytes, MEMORY).unwrap().content(), SAMPLE, "{bytes:?}");
    }
}

#[test]
fn the_code_pages_of_windows_keep_their_letters() {
    use encoding_rs::{SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};
    for (encoding, content) in [
        (WINDOWS_1252, "Task,Time,Vorgänger\nFräsen,3,\nPrüfen,2,Fräsen"),
        (WINDOWS_1250, "name,x,y\nŁódź,0,0\nGdańsk,1,2\nWrocław,3,4"),
        (WINDOWS_1251, "name,x,y\nМосква,0,0\nКазань,1,2"),
        (SHIFT_JIS, "name,p,d\n切断する,1,2\n表面の処理,3,4"),
    ] {
        assert_eq!(
            Text::from_bytes(&encoding.encode(content).0, MEMORY).unwrap().content(),
            content
        );
    }
    assert!(refusal(b"a\0,\0b\0", MEMORY).contains("save it as UTF-8"));
}

#[test]
fn what_is_not_a_whole_text_is_refused() {
    for packed in [gzip(SAMPLE.as_bytes()), zstd(SAMPLE.as_bytes())] {
        assert!(refusal(&packed[..packed.len() - 3], MEMORY).contains("cut short"));
    }
    assert!(refusal(b" \n", MEMORY).contains("empty"));
    assert!(refusal(b"1 2\n3 4\n5 6\n\0\0\0\0", MEMORY).contains(":4: a NUL"));
    assert!(refusal(b"PK\x03\x04\x14\0", MEMORY).contains("workbook"));
}

#[test]
fn endless_expansion_is_refused() {
    let block = vec![b'0'; 1 << 20];
    for member in [gzip(&block), zstd(&block)] {
        assert!(refusal(&member.repeat(500), MEMORY).contains("--mem-limit"));
    }
    assert!(refusal(&zstd(&block).repeat(5000), 1 << 40).contains("expands"));
    assert!(refusal(&block, 1 << 20).contains("--mem-limit"));
    // The header of a frame with a window of 2 GiB.
    assert!(refusal(&[0x28, 0xb5, 0x2f, 0xfd, 0, 21 << 3, 1, 0, 0], MEMORY).contains("window"));
}

#[test]
fn decimals_are_exact() {
    let cases = [
        ("3.0", "3"),
        ("+3.", "3"),
        ("-.50", "-0.5"),
        ("\u{2212}7", "-7"),
        ("1.25E+02", "125"),
        ("1200e-3", "1.2"),
        ("0e999", "0"),
        ("9007199254740993", "9007199254740993"),
        ("0.100000000000000000000000000000", "0.1"),
    ];
    for (written, value) in cases {
        assert_eq!(Decimal::parse(written).unwrap().to_string(), value);
    }
    for bad in [
        "",
        ".",
        "-",
        "NaN",
        "inf",
        "1e",
        "1.2.3",
        "--1",
        "0x10",
        "1e19",
        "1e-19",
        "2e18",
        "1e2147483647",
    ] {
        assert!(Decimal::parse(bad).is_err(), "{bad}");
    }
}

#[test]
fn the_least_sufficient_scale_is_used() {
    let mut numbers = Scaled::default();
    for number in ["2", "0.50", "-1.25", "3e1"] {
        numbers.push(Decimal::parse(number).unwrap()).unwrap();
    }
    assert_eq!((numbers.scale(), &numbers.values[..]), (100, &[200, 50, -125, 3000][..]));
    assert!(numbers.push(Decimal::parse("1e-18").unwrap()).is_err());
}

#[test]
fn marks_are_read_as_the_file_suggests() {
    let read = |content: &str, mark| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, content).unwrap();
        let options = Options { decimal_mark: mark, ..Options::default() };
        let text = Text::open(file.path(), MEMORY, options.into()).unwrap();
        let numbers = Grid::new(&text).numbers().map(|number| Ok(number.decimal()?.to_string()));
        numbers.collect::<Result<Vec<_>, _>>().map(|numbers| numbers.join(" "))
    };
    let cases = [
        ("1,234,5", None, "1 234 5"),
        ("1, 2,3", None, "1 2 3"),
        ("1.234 5", None, "1.234 5"),
        ("1,234;5", None, "1.234 5"),
        ("1.234;2,5", None, "1234 2.5"),
        ("1.234;2.5", None, "1.234 2.5"),
        ("1,234 2.5", None, "1234 2.5"),
        ("1.234,5\t1,5", None, "1234.5 1.5"),
        ("\"1,5\",\"2\"", None, "1.5 2"),
        ("1.234;5", Some(DecimalMark::Comma), "1234 5"),
        ("1,234 5", Some(DecimalMark::Point), "1234 5"),
    ];
    for (content, mark, expected) in cases {
        assert_eq!(read(content, mark).unwrap(), expected, "{content}");
    }
    assert_refused(
        |content| read(content, None),
        &[("1;2\n1.234;5", 2, "--decimal"), ("1,234 5", 1, "--decimal")],
    );
}
