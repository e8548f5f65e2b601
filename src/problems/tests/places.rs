//! The many forms in which a tour's places come.

use super::files::{assert_read_as, assert_refused};

const SOLOMON: &str = "C1\n\nVEHICLE\nNUMBER     CAPACITY\n  25         200\n\nCUSTOMER\n\
    CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME\n\n\
    0 0 0 0 0 99 0\n1 3 4 10 5 20 2\n2 3 0 30 0 40 1";

#[test]
fn distances_come_as_a_matrix_a_triangle_or_pairs() {
    assert_read_as(
        "tour",
        "4\n0 1 2 3\n1 0 4 5\n2 4 0 6\n3 5 6 0",
        &[
            ("f", "0\n1 0\n2 4 0\n3 5 6 0", "both ways"),
            ("f", "0 1 2 3\n0 4 5\n0 6\n0", "both ways"),
            ("f", ",a,b,c,d\na,-,1,2,3\nb,,-,4,5\nc,,,-,6\nd,,,,-", "both ways"),
            ("f", "to,from,km\nb,a,1\nc,a,2\nd,a,3\nc,b,4\nd,b,5\nd,c,6", "`km` as weight"),
            ("f", "d,c,b,a,\n3,2,1,0,a\n5,4,0,1,b\n6,0,4,2,c\n0,6,5,3,d", "matrix"),
            ("f", "from,to,km\na,b,1\na,c,2\na,d,3\nb,c,4\nb,d,5\nc,d,6\nTotal,,21", "sums up"),
            ("f", "1 2 1\n1 3 2\n1 4 3\n2 3 4\n2 4 5\n3 4 6", "edges"),
        ],
    );
    assert_refused(&[("tour f", "1 2 3 4\n4 5 6\n6 7\n8", "add its diagonal")]);
}

#[test]
fn a_missing_link_is_no_cheap_one() {
    assert_read_as(
        "tour",
        "a,b,1\nb,c,2\nc,d,3\nd,a,4",
        &[
            ("f", ",a,b,c,d\na,0,1,,4\nb,1,0,2,inf\nc,NA,2,0,3\nd,4,-,3,0", ""),
            ("f no-link=0", "0 1 0 4\n1 0 2 0\n0 2 0 3\n4 0 3 0", ""),
            ("f no-link=-1", "0 1 -1 4\n1 0 2 -1\n-1 2 0 3\n4 -1 3 0", ""),
            (
                "f",
                "graph { a -- b [weight=1]; b -- c [weight=2]; c -- d [weight=3]; d -- a [weight=4] }",
                "",
            ),
        ],
    );
    assert_refused(&[
        ("tour f", "0 1 0 4\n1 0 2 0\n0 2 0 3\n4 0 3 0", "--no-link=0"),
        ("tour f", "0 1 -1 4\n1 0 2 -1\n-1 2 0 3\n4 -1 3 0", "--no-link=-1"),
    ]);
}

#[test]
fn solomons_files_are_read_if_one_vehicle_will_do() {
    let table = "x,y,tw_early,tw_late,service\n0,0,0,99,0\n3,4,5,20,2\n3,0,0,40,1";
    assert_read_as("tour", table, &[("f", SOLOMON, "solomon")]);
    assert_refused(&[("tour f", &SOLOMON.replace("200", "39"), "passes the capacity `39`")]);
}

#[test]
fn times_and_lengths_need_a_speed_and_a_depot_comes_first() {
    assert_refused(&[
        ("tour f", "lat,lon,due\n48,2,9\n51,0,9", "--speed"),
        ("tour f", "name,x,y,due\nshop,1,1,5\ndepot,0,0,99\nbank,2,0,7", "--from"),
    ]);
}
