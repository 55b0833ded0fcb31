"""Tables with labels, in which a row of the design could pass for a header or a title."""

import pytest

from tests.running import cli

KLEIN = "1234 2143 3412 4321"


def converted(folder, lines):
    (folder / "file").write_text("\n".join(lines.split("; ")) + "\n")
    return cli("convert file --format text")


@pytest.mark.parametrize(
    ("lines", "rows"),
    [
        (
            "Name,P1,P2,P3,P4; Ann,1,2,3,4; Bo,1,2,3,4; Cy,2,1,4,3; Di,3,4,1,2; Ed,4,3,2,1",
            f"1234 {KLEIN}",
        ),
        ("Subject,Shift,P1,P2; S1,early,1,2; S2,early,2,1; S3,late,1,2", "12 21 12"),
        ("No,Name,Order; 1,Ann,1 2; 2,Bob,2 1; 3,Cy,2 1; 4,Di,1 2; 5,Ed,1 2", "12 21 21 12 12"),
        (
            "Group,Subject,P1,P2; 1,1,A,B; 1,2,B,A; 2,3,A,B; 2,4,B,A; 3,5,A,B; 3,6,B,A",
            "12 21 12 21 12 21",
        ),
        ("Group,Subject,Order; G1,S1,ABCD; G1,S2,BADC; G2,S3,CDAB; G2,S4,DCBA", KLEIN),
        ("No,Name,Order; 1,Ann,1234; 2,Bob,2143; 3,Cy,3412; 4,Di,4321", KLEIN),
        ("Sequence,Period,Treatment; 1,1,2; 1,2,1; 2,1,2; 2,2,1", "21 21"),
        ("subject,period,trt,y1,y2; 1,1,A,1,2; 1,2,B,2,1; 2,1,A,1,2; 2,2,B,2,1", "12 12"),
        ("1) A, B, C; 2) B, C, A; 3) C, A, B", "123 231 312"),
        ("1. 1 2; 2. 2 1", "12 21"),
        ("#,P1,P2; 1,1,2; 2,2,1", "12 21"),
        ('"V1" "V2"; "1" 1 2; "2" 2 1', "12 21"),
        ("URS(3,1); 1 2 3; 2 3 1; 3 1 2", "123 231 312"),
        (">> A; ; A =; ;   1  2;   2  1; ; >> ", "12 21"),
        ("sage: M; [A B]; [B A]", "12 21"),
        ("list(c(1,2), c(2,1))", "12 21"),
        ("[[1]];      [,1] [,2]; [1,] 1 2; [2,] 2 1", "12 21"),
        ("id,T−2,T−1; S1,A,B; S2,A,B", "12 12"),
        ("id,2 days before,1 days before; S1,A,B; S2,A,B", "12 12"),
        ("id,P1,P2; Ann,A,B; Bo,B,A; Sum Lee,A,B", "12 21 12"),
        ("4; A B C D; B A D C; C D A B; D C B A", KLEIN),
        ("Subject,Sequence,P1,P2; 1,AB,A,B; 2,BA,B,A", "12 21"),
        ("id,P1,P2,P3,P4; 1,1,2,3,4; 2,2,1,4,3; 3,3,4,1,2; 4,4,3,2,1; Total,10,10,10,10", KLEIN),
        ("T6 T5; T5 T5", "21 11"),
        ("12 21; id|order; S1|0, 1, 2; S2|2, 0, 1", "12 21 123 312"),
        ("A B; B A; C D; D C", "12 21 34 43"),
        ("1 2 3; 2 3 1; 3 1 2; ; 3 2 1", "123 231 312 321"),
        ("Start,P1,P2; 0,1,2; 0,2,1", "12 21"),
        ("1st,2nd,3rd,4th,5th; A,B,C,D,E; A,B,C,E,D", "12345 12354"),
        ("id,order; S1,?-B; S2,A-B; S3,B-A", "13 23 32"),
        ("S1,A,B; S2,B,A; A,B,C; B,C,A; C,A,B", "412 521 123 231 312"),
        ("tea milk; milk tea; tea mlik", "31 13 32"),
        ("1.; A B; B A", "12 21"),
        ("ABBA; BAAB", "1221 2112"),
        ('{"columns": [0, 1], "index": [0, 1], "data": [[1, 2], [2, 1]]}', "12 21"),
        ("T3 T1 T2; T1 T2 T2; T2 T2 T2", "312 122 222"),
        ("Group,Subject,Order; 1,1,2-1; 1,2,1-2; 2,3,1-2", "21 12 12"),
        ("id,subject,period,drug; 1,1,1,A; 2,1,2,B; 3,2,1,B; 4,2,2,A", "12 21"),
        ("Run,Step,Row; Row,Run,Step; Step,Row,Run; Run,Row,Step", "231 123 312 213"),
        (
            "id,visit,drug; 1,2024-02-04,B; 1,2024-01-28,A; 2,2024-01-28,B; 2,2024-02-04,A",
            "12 21",
        ),
    ],
)
def test_every_row_is_read(folder, lines, rows):
    assert converted(folder, lines).stdout.replace(" ", "").split() == rows.split()


@pytest.mark.parametrize(
    "lines",
    [
        "1,2,3,4; 2,1,4,3; 3,4,1,2; 4,3,2,1; 1,2,4 3",
        "id,visit,drug; S1,28/01/2024,A; S1,04/02/2024,B; S2,28/01/2024,B; S2,04/02/2024,A",
        "A,B; B,A; P1,P2; A,B; B,A",
        "4 4; A B C D; B A D C; C D A B; D C B A",
        "id,order; S1,A-C-B; S2,B-C-A; id,order; 101,1-2; 102,2-1",
        "10; 01; S1,A,B; S2,B,A",
        "1 2; 2 1; NA NA",
        "period,1,2,3,4; subject,,,,; 1,A,B,C,D; 2,B,A,D,C; 3,C,D,A,B; 4,D,C,B,A",
        "Subject,P1,P2; S0,A,; S1,A,B; S2,B,A",
        "Subject,P1,P2; S0,NA,NA; S1,A,B; S2,B,A",
        "Who,Mon,Tue; S0,,; S1,A,B; S2,B,A",
        "Subject,Mar 24,Mar 31,Apr 7; S1,A,B,A; S2,B,A,B",
        "S1 A, B, C; S2 B, C, A; S3 C, A, B",
        "P1,P2,Reps; A,B,5; B,A,3",
        "| A | B |; |---|---|; | B | A |",
        "F,A,D; E,D,A",
        "Start,P1,P2,P3; 2,1,3,4; 1,2,4,3; 3,4,1,2; 4,3,2,1",
        "id,order,age; 1,ABC,30; 2,BCA,41; 3,CAB,22",
        "id,order; S1,A-B; S2,B-A; S3,open",
        "NaN,2,3,4; 2,1,4,3; 3,4,1,2; 4,3,2,1",
        "tea,milk,gin; milk,gin,tea; gin,tea,milk; rum,ale,cola",
        'id,order; 1,"A,B"; 2,"A,B"',
        "id,subject,period,session,drug; 1,1,1,2,A; 2,1,2,1,B; 3,2,1,2,B; 4,2,2,1,A",
        "id,visit,drug; S1,9am,A; S1,1pm,B; S2,9am,B; S2,1pm,A",
    ],
)
def test_a_doubtful_row_or_order_is_refused(folder, lines):
    assert converted(folder, lines).exit_code == 2
