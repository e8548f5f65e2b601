use super::*;
use crate::io::tests::{
    assert_mutants_are_refused_or_sound, assert_refused, is_named, is_within, text,
};
use crate::problems::tour::places::NEVER;

const SOP: &str = "NAME: x\nTYPE: SOP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\n\
                   EDGE_WEIGHT_SECTION\n4\n0 1 2 99\n-1 0 -1 5\n-1 3 0 4\n-1 -1 -1 0\nEOF";
const WINDOWED: &str = "2\n0 1.5\n2 10\n0 20\n3 4.25\n# a remark";
const TABLE: &str =
    "city,x,y,earliest,latest,service,after\nA,0,0,,,,\nB,3,4,2,9,1.5,C\nC,3,0,,7,,";

fn places(content: &str) -> Result<Places, Error> {
    read_places(&text(content), None, Travel::default())
}

fn tsplib(kind: &str, rest: &str) -> Vec<Cost> {
    places(&format!("TYPE : TSP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : {kind}\n{rest}\nEOF"))
        .unwrap()
        .distances
}

#[test]
fn every_layout_of_a_tsplib_matrix_is_read() {
    for (format, numbers) in [
        ("FULL_MATRIX", "9 1 2 1 9 3 2 3 9"),
        ("UPPER_ROW", "1 2 3"),
        ("LOWER_COL", "1 2\n3"),
        ("LOWER_ROW", "1 2 3"),
        ("UPPER_COL", "1 2 3"),
        ("UPPER_DIAG_ROW", "0 1 2 0 3 0"),
        ("LOWER_DIAG_COL", "0 1 2 0 3 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 3 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 3 0"),
    ] {
        let rest = format!("EDGE_WEIGHT_FORMAT: {format}\nEDGE_WEIGHT_SECTION\n{numbers}");
        assert_eq!(tsplib("EXPLICIT", &rest), [0, 1, 2, 1, 0, 3, 2, 3, 0], "{format}");
    }
}

#[test]
fn every_tsplib_metric_rounds_as_it_should() {
    let (flat, solid) = ("1 0 0\n2 3.2 4.4\n3 1 1", "1 0 0 0\n2 350 3 6\n3 1 1 1");
    for (kind, points, distance) in [
        ("EUC_2D", flat, 5),
        ("CEIL_2D", flat, 6),
        ("MAN_2D", flat, 8),
        ("MAX_2D", flat, 4),
        ("ATT", flat, 2),
        ("GEO", "1 16.47 96.10\n2 16.47 94.44\n3 0 0", 153),
        ("EUC_3D", solid, 350),
        ("MAN_3D", solid, 359),
        ("MAX_3D", solid, 350),
        ("XRAY1", solid, 1000),
        ("XRAY2", solid, 800),
    ] {
        assert_eq!(tsplib(kind, &format!("NODE_COORD_SECTION\n{points}"))[1], distance, "{kind}");
    }
}

#[test]
fn precedences_windows_and_tables_are_read() {
    let ordered = places(SOP).unwrap();
    assert!(
        ordered.has_ends && ordered.precedences.contains(&(2, 1)) && ordered.distance(2, 1) == 3
    );
    assert_eq!(
        places(SOP.split_once("SECTION\n").unwrap().1.trim_end_matches("EOF")).unwrap(),
        ordered
    );

    let timed = places(WINDOWED).unwrap();
    assert_eq!(
        (timed.scale, timed.distances, timed.windows),
        (100, vec![0, 150, 200, 0], vec![[0, 2000], [300, 425]])
    );

    let table = places(TABLE).unwrap();
    assert_eq!(
        (table.distance(0, 1), table.service(1), table.distance_error.is_some()),
        (5_000_000, 1_500_000, false)
    );
    assert_eq!(
        (table.windows[0], table.windows[2], &table.precedences[..]),
        ([0, NEVER], [0, 7_000_000], &[(2, 1)][..])
    );
    let globe = places("name,lat,lon\nParis,48.8566,2.3522\nLondon,51.5074,-0.1278").unwrap();
    assert!(globe.distance_error.is_some() && globe.distance(0, 1) / 1_000_000 == 343);

    let named = places(",x,y\nx,0,2\ny,3,0").unwrap();
    assert_eq!((&named.distances[..], named.names.unwrap().len()), (&[0, 2, 3, 0][..], 2));
    assert_eq!(places("0,2\n3,0").unwrap().distances, [0, 2, 3, 0]);
    let both = places("name,B,A,due\nA,2,,9\nB,,3,8").unwrap();
    assert_eq!((both.distances, both.windows), (vec![0, 2, 3, 0], vec![[0, 9], [0, 8]]));
}

#[test]
fn bad_files_are_refused() {
    assert_refused(
        places,
        &[
            (&SOP.replace("SOP", "CVRP"), 2, "TYPE CVRP is no tour"),
            (&SOP.replace("EOF", "FIXED_EDGES_SECTION\n1 2"), 12, "not supported"),
            (&SOP.replace(" 99", ""), 6, "16 weights"),
            (&SOP.replace("-1 3 0", "-1 -1 0"), 10, "cycle"),
            (&WINDOWED.replace("4.25", "2"), 5, "closes before it opens"),
            (&TABLE.replace("B,3,4", "B,3,"), 3, "is empty"),
            (",a,b,c\na,,1,2\nb,1,3\nc,2,3,", 3, "3 cells"),
        ],
    );
}

#[test]
fn mutated_files_are_refused_or_sound() {
    let cities = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 1.5 2\n2 3 4\n";
    let formats = ["tsplib", "soplib", "windows", "matrix", "csv"];
    assert_mutants_are_refused_or_sound(
        &[SOP, WINDOWED, TABLE, cities],
        &formats,
        |text, format| {
            let places = read_places(text, format, Travel::default())?;
            let count = places.count;
            Ok(places.distances.len() == count * count
                && [places.windows.len(), places.service.len(), places.coordinates.len()]
                    .iter()
                    .all(|len| [0, count].contains(len))
                && is_within(&places.precedences, count)
                && is_named(&places.names, count))
        },
    );
}
