//! From-to charts: a named matrix of the flows between facilities, with a column or a row of their lengths.

use crate::error::Error;
use crate::io::WeightMatrix;
use crate::io::matrix::{Matrix, Rules};
use crate::io::text::{Role, Span, Text, add};

const LENGTH: Role = Role::new("length length* len l width* size* facilitylength machinelength");

/// The symmetric weights, and the cells of the lengths.
pub(super) fn read_chart(
    text: &Text,
    is_stated: bool,
) -> Result<(WeightMatrix, Vec<Span<'_>>), Error> {
    let matrix =
        Matrix::read(text, Rules { is_stated, amounts: Some(&LENGTH), ..Rules::default() })?;
    text.read_as("chart");
    if matrix.names.is_none() || matrix.links(false).next().is_none() {
        return Err(text.error(
            "a layout starts with the number of facilities, or is a chart with their names",
        ));
    }
    let (mut flows, n) = (matrix.weights()?, matrix.items);
    let (weights, pairs) =
        (&mut flows.weights, || (0..n).flat_map(|i| (0..i).map(move |j| (i * n + j, j * n + i))));
    // Doubles that were summed in another order differ in their last digits.
    let differ = |&(there, back): &(usize, usize)| {
        weights[there].abs_diff(weights[back]) > weights[there].unsigned_abs() >> 40
    };
    let uneven = pairs().filter(differ).count();
    if !is_stated
        && uneven > 0
        && 2 * uneven
            < pairs().filter(|&(there, back)| weights[there] != 0 && weights[back] != 0).count()
    {
        return Err(text.error(format!(
            "the chart is symmetric but for {uneven} of its pairs; mend them if a pair counts once, or give \
             --format chart to add up the flows of both directions"
        )));
    }
    text.note(if uneven == 0 {
        "the chart is symmetric, so a pair counts once"
    } else {
        "the flows of both directions add up"
    });
    for (there, back) in pairs() {
        let other = if uneven == 0 { 0 } else { weights[back] };
        weights[there] = add(weights[there], other).map_err(|cause| text.error(cause))?;
        weights[back] = weights[there];
    }
    let lengths = matrix.amounts().unwrap_or_else(|| {
        text.warn("the chart has no column `length`, so every facility has the length 1");
        vec![text.span_at(0).part("1"); n]
    });
    Ok((flows, lengths))
}
