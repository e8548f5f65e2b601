//! Sequences in FASTA.

use crate::error::Error;
use crate::io::Format;
use crate::io::text::{Decimal, Scaled, Span, Text, excerpt};
use crate::model::Cost;

/// Two sequences in upper case, and the scores of their alignment.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SequencePair {
    pub names: [String; 2],
    pub sequences: [Vec<u8>; 2],
    pub matched: Cost,
    pub mismatched: Cost,
    pub gap: Cost,
    pub score_scale: u64,
}

/// Reads two records from one text, or one from each of two. `scores` are those of a match, a
/// mismatch and a gap.
pub(super) fn read_sequences(
    texts: &[Text],
    format: Option<&str>,
    scores: [Decimal; 3],
) -> Result<SequencePair, Error> {
    Format::chosen(format, &[Format("fasta")])?;
    texts.iter().for_each(|text| text.read_as("fasta"));
    let wanted = 2 / texts.len();
    let (mut names, mut sequences) = <([String; 2], [Vec<u8>; 2])>::default();
    for (text, first) in texts.iter().zip(0..) {
        text.charge(text.content().len())?;
        let wrong_count = |found: &str| {
            format!(
                "the file holds {found}; give two files of one sequence each, or one file of two"
            )
        };
        let mut records = 0;
        let has_headers = text.lines().any(is_header);
        for line in text.data_lines().filter(|line| !line.text.starts_with(';')) {
            if is_header(line) {
                if records == wanted {
                    return Err(line.error(wrong_count("too many sequences")));
                }
                let name = line.part(&line.text[1..]).words().next();
                names[first + records] = name.map(Span::name).transpose()?.unwrap_or_default();
                records += 1;
            } else if records == 0 && has_headers {
                return Err(line.error("expected a `>` line before the first sequence"));
            } else {
                records = records.max(1);
                push_letters(line, &mut sequences[first + records - 1])?;
            }
        }
        if records < wanted {
            return Err(text.error(wrong_count(["no sequence", "one sequence"][records])));
        }
    }
    for (name, number) in names.iter_mut().zip(1..).filter(|(name, _)| name.is_empty()) {
        *name = format!("sequence {number}");
    }
    let mut scaled = Scaled::default();
    scores
        .into_iter()
        .try_for_each(|score| scaled.push(score))
        .map_err(|cause| Error::Refused(cause.to_string()))?;
    let [matched, mismatched, gap] = [0, 1, 2].map(|score| scaled.values[score]);
    Ok(SequencePair { names, sequences, matched, mismatched, gap, score_scale: scaled.scale() })
}

fn is_header(line: Span) -> bool {
    line.text.starts_with('>')
}

fn push_letters(line: Span, sequence: &mut Vec<u8>) -> Result<(), Error> {
    // Databases print the position at the start or the end of a line.
    let is_position = |word: &Span| word.text != line.text && word.as_count().is_some();
    for letter in line.words().filter(|word| !is_position(word)).flat_map(|word| word.text.chars())
    {
        match letter {
            'a'..='z' | 'A'..='Z' | '*' => sequence.push(letter.to_ascii_uppercase() as u8),
            '-' | '.' => return Err(line.error("the sequence has gaps already; remove them")),
            _ => {
                let letter = excerpt(&letter.to_string());
                return Err(line.error(format!("{letter} is not a letter of a FASTA sequence")));
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::tests::{
        assert_mutants_are_refused_or_sound, assert_refused, assert_same, text,
    };

    #[test]
    fn sequences_come_from_one_file_or_two() {
        let scores = ["2", "-0.5", "-1"].map(|score| Decimal::parse(score).unwrap());
        let read = |content: &str| {
            read_sequences(&content.split('&').map(text).collect::<Vec<_>>(), None, scores)
        };
        let pair = read(">a first\nAC\ngt\n>b\nA").unwrap();
        assert_eq!(pair.sequences, [&b"ACGT"[..], b"A"]);
        assert_eq!((pair.matched, pair.mismatched, pair.gap, pair.score_scale), (20, -5, -10, 10));
        assert_same(read, ">a\nACGT\n>b\nA", &[";old\n> a\n1 ac gt\n&>b\n\nA"]);
        assert_eq!(read("ACGT&>b").unwrap().sequences, [&b"ACGT"[..], b""]);
        assert_refused(
            read,
            &[
                (">a\nAC", 0, "one sequence"),
                (">a\nA\n>b\nC\n>c\nG", 5, "too many"),
                (">a\nA-C\n>b\nC", 2, "gaps"),
                (">a\nAC\n>b\nC7", 4, "`7`"),
            ],
        );
    }

    #[test]
    fn mutated_files_are_refused_or_sound() {
        assert_mutants_are_refused_or_sound(&[">a\nACGT\n>b\nAGT"], &["fasta"], |text, format| {
            let pair = read_sequences(std::slice::from_ref(text), format, [Decimal::ONE; 3])?;
            Ok(pair.sequences.concat().iter().all(|c| c.is_ascii_uppercase() || *c == b'*'))
        });
    }
}
