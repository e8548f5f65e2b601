//! The permuted matrix, as a Matrix Market file.

use std::io::{self, Write};

use crate::io::SparseMatrix;
use crate::io::links::{Mirror, SYMMETRIES};
use crate::numeric::positions;

/// Writes the matrix whose k-th row is `rows[k]` and whose k-th column is `columns[k]`.
///
/// Symmetric storage is kept, in the lower triangle, if rows and columns move alike. Otherwise the
/// result is not symmetric, and every entry is written out.
pub(super) fn write_matrix_market(
    matrix: &SparseMatrix,
    rows: &[usize],
    columns: &[usize],
    out: &mut dyn Write,
) -> io::Result<()> {
    let mirror = SYMMETRIES
        .iter()
        .find(|known| known.0 == matrix.symmetry)
        .map_or(Mirror::Independent, |known| known.1);
    let is_halved = mirror != Mirror::Independent;
    let stays_halved = is_halved && rows == columns;
    let (new_row, new_column) = (positions(rows), positions(columns));
    // The new column and row, the entry that goes there, and whether as its mirror image.
    let mut placed = Vec::with_capacity(matrix.entries.len());
    for (entry, &(i, j)) in matrix.entries.iter().enumerate() {
        let is_lower = new_row[i] >= new_column[j];
        if !stays_halved || is_lower {
            placed.push((new_column[j], new_row[i], entry, false));
        }
        if is_halved && i != j && !(stays_halved && is_lower) {
            placed.push((new_column[i], new_row[j], entry, true));
        }
    }
    placed.sort_unstable();

    let mut out = io::BufWriter::new(out);
    let symmetry = if stays_halved { &matrix.symmetry } else { "general" };
    writeln!(out, "%%MatrixMarket matrix coordinate {} {symmetry}", matrix.field)?;
    writeln!(out, "{0} {0} {1}", matrix.size, placed.len())?;
    for (column, row, entry, is_mirrored) in placed {
        write!(out, "{} {}", row + 1, column + 1)?;
        let parts = matrix.values.get(entry).into_iter().flat_map(|value| value.split(' '));
        for (index, part) in parts.enumerate() {
            let negates = mirror == Mirror::Negated || (mirror == Mirror::Conjugate && index == 1);
            match (is_mirrored && negates, part.strip_prefix('-')) {
                (false, _) => write!(out, " {part}")?,
                (true, Some(magnitude)) => write!(out, " {magnitude}")?,
                (true, None) => write!(out, " -{}", part.trim_start_matches('+'))?,
            }
        }
        writeln!(out)?;
    }
    out.flush()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::io::read_sparse_matrix;
    use crate::io::tests::text;

    /// Every entry that a matrix stands for, with the parts of its value.
    fn spelled_out(matrix: &SparseMatrix) -> BTreeMap<(usize, usize), Vec<i32>> {
        let mut all = BTreeMap::new();
        for (&(i, j), value) in matrix.entries.iter().zip(&matrix.values) {
            let parts: Vec<i32> = value.split(' ').map(|part| part.parse().unwrap()).collect();
            let image = match &matrix.symmetry[..] {
                "symmetric" => Some(parts.clone()),
                "skew-symmetric" => Some(vec![-parts[0], -parts[1]]),
                "hermitian" => Some(vec![parts[0], -parts[1]]),
                _ => None,
            };
            all.extend(image.map(|image| ((j, i), image)));
            all.insert((i, j), parts);
        }
        all
    }

    #[test]
    fn a_permuted_matrix_keeps_its_values() {
        let mut random = fastrand::Rng::with_seed(1);
        for symmetry in ["general", "symmetric", "skew-symmetric", "hermitian"].repeat(20) {
            let entries = "4 4 4\n2 1 1 -2\n3 3 0 0\n4 1 -3 +4\n4 3 5 6";
            let file = format!("%%MatrixMarket matrix coordinate complex {symmetry}\n{entries}");
            let matrix = read_sparse_matrix(&text(&file), None).unwrap();
            let mut rows = [0, 1, 2, 3];
            random.shuffle(&mut rows);
            let mut columns = rows;
            if random.bool() {
                random.shuffle(&mut columns);
            }
            let mut out = Vec::new();
            write_matrix_market(&matrix, &rows, &columns, &mut out).unwrap();
            let permuted =
                read_sparse_matrix(&text(&String::from_utf8(out).unwrap()), None).unwrap();
            let restored = spelled_out(&permuted)
                .into_iter()
                .map(|((i, j), value)| ((rows[i], columns[j]), value));
            assert_eq!(restored.collect::<BTreeMap<_, _>>(), spelled_out(&matrix));
            assert!(permuted.symmetry == "general" || permuted.entries.iter().all(|(i, j)| i >= j));
        }
    }
}
