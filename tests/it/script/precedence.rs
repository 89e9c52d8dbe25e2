//! The fifteen levels, from the loosest to the tightest.

use terrapage::config::Expression;

use super::gives;

/// `text` is of `level`, groups as `grouped` does, and gives `value`.
#[track_caller]
fn binds(level: u8, text: &str, grouped: &str, value: &str) {
    let tree = Expression::parse(text).unwrap();
    assert_eq!(tree.precedence(), level);
    assert_eq!(tree, Expression::parse(grouped).unwrap());
    assert_eq!(tree.to_string(), text);
    gives(text, value);
}

#[test]
fn for_each_takes_all_that_follows() {
    binds(
        0,
        "for x in [0, 1] => x ? 5 : 6",
        "for x in [0, 1] => (x ? 5 : 6)",
        "[6, 5]",
    );
    let nested = "for x in [1] => for y in [2] => x + y";
    binds(
        0,
        nested,
        "for x in [1] => (for y in [2] => (x + y))",
        "[[3]]",
    );
}

#[test]
fn the_conditional_is_looser_than_or_and_groups_to_the_right() {
    binds(1, "true || false ? 1 : 2", "(true || false) ? 1 : 2", "1");
    binds(
        1,
        "true ? 0 : false ? 2 : 3",
        "true ? 0 : (false ? 2 : 3)",
        "0",
    );
}

#[test]
fn conditional_or_is_looser_than_conditional_and() {
    binds(
        2,
        "true || true && false",
        "true || (true && false)",
        "true",
    );
    gives("true || 1 / 0", "true");
}

#[test]
fn conditional_and_is_looser_than_or() {
    binds(3, "false && true | true", "false && (true | true)", "false");
    gives("false && 1 / 0", "false");
}

#[test]
fn or_is_looser_than_xor() {
    binds(4, "1 | 3 ^ 1", "1 | (3 ^ 1)", "3");
    gives("true | 1 / 0 > 0", "[1 / 0] division by zero");
}

#[test]
fn xor_is_looser_than_and() {
    binds(5, "6 ^ 3 & 1", "6 ^ (3 & 1)", "7");
    gives("true ^ true", "false");
}

#[test]
fn and_is_looser_than_equality() {
    binds(
        6,
        "false & false == false",
        "false & (false == false)",
        "false",
    );
    gives("-1 & 0xFF", "255");
}

#[test]
fn equality_is_looser_than_comparison() {
    binds(7, "true == 1 < 2", "true == (1 < 2)", "true");
    binds(7, "1 != 2 == true", "(1 != 2) == true", "true");
}

#[test]
fn comparison_is_looser_than_shifts() {
    binds(8, "3 < 1 << 2", "3 < (1 << 2)", "true");
    gives(
        "[2 < 2, 2 <= 2, 2 > 2, 2 >= 2, '10' < '9']",
        "[false, true, false, true, true]",
    );
}

#[test]
fn shifts_are_looser_than_sums() {
    binds(9, "1 << 2 + 1", "1 << (2 + 1)", "8");
    binds(9, "-16 >> 2 << 1", "(-16 >> 2) << 1", "-8");
}

#[test]
fn sums_are_looser_than_products() {
    binds(10, "1 + 2 * 3", "1 + (2 * 3)", "7");
    binds(10, "5 - 2 + 1", "(5 - 2) + 1", "4");
}

#[test]
fn products_are_looser_than_powers() {
    binds(11, "2 * 3 ** 2", "2 * (3 ** 2)", "18");
    binds(11, "12 / 2 * 3 % 5", "((12 / 2) * 3) % 5", "3");
}

#[test]
fn powers_and_roots_are_looser_than_signs_and_group_to_the_right() {
    binds(12, "-2 ** 2", "(-2) ** 2", "4");
    binds(12, "2 ** 3 ** 2", "2 ** (3 ** 2)", "512");
    binds(12, "-1000 root 9 root 2", "(-1000) root (9 root 2)", "-10");
}

#[test]
fn unary_operators_are_looser_than_indexes() {
    binds(13, "-[1, 2][1]", "-([1, 2][1])", "-2");
    binds(13, "+-~!0", "+(-(~(!0)))", "2");
}

#[test]
fn fields_indexes_and_calls_are_tightest() {
    binds(
        14,
        "[{Source: <a>, 3}][0].offset",
        "([{Source: <a>, 3}][0]).offset",
        "3",
    );
    binds(14, "(range(2) + [7])[2]", "((range(2)) + [7])[2]", "7");
}
