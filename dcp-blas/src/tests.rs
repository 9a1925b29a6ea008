//! Every option of every routine against its defining equation, on storage with a padded stride.

use crate::blas::{dgemm_, dsyr2k_, dsyrk_};
use crate::lapack::{dgesdd_, dgesvd_, dpotrf_, dpotrs_, dsyevr_};

const STRIDE: usize = 7;
const LD: &i32 = &(STRIDE as i32);

#[derive(Clone)]
struct Storage([f64; STRIDE * STRIDE]);

impl Storage {
    fn from_fn(entry: impl Fn(usize, usize) -> f64) -> Self {
        Self(std::array::from_fn(|at| entry(at % STRIDE, at / STRIDE)))
    }

    fn varied(seed: usize) -> Self {
        Self::from_fn(|i, j| ((seed + 3 * i * i + 5 * j + i * j * j) as f64).sin())
    }

    /// The second difference matrix in one triangle, and NaN in the other.
    fn second_difference(uplo: u8) -> Self {
        Self::from_fn(|i, j| if in_triangle(uplo, i, j) { second_difference(i, j) } else { f64::NAN })
    }

    fn at(&self, trans: u8, i: usize, j: usize) -> f64 {
        if trans.eq_ignore_ascii_case(&b'N') { self.0[i + STRIDE * j] } else { self.0[j + STRIDE * i] }
    }

    fn pointer(&mut self) -> *mut f64 {
        self.0.as_mut_ptr()
    }
}

fn second_difference(i: usize, j: usize) -> f64 {
    [2.0, -1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0)
}

fn in_triangle(uplo: u8, i: usize, j: usize) -> bool {
    if uplo == b'U' { i <= j } else { i >= j }
}

fn sum(count: usize, term: impl Fn(usize) -> f64) -> f64 {
    (0..count).map(term).sum()
}

#[track_caller]
fn assert_same(
    rows: usize,
    columns: usize,
    found: impl Fn(usize, usize) -> f64,
    expected: impl Fn(usize, usize) -> f64,
) {
    for (i, j) in (0..rows).flat_map(|i| (0..columns).map(move |j| (i, j))) {
        assert!(
            (found(i, j) - expected(i, j)).abs() < 1e-12,
            "{} for {} at ({i}, {j})",
            found(i, j),
            expected(i, j)
        );
    }
}

#[test]
fn products_write_only_their_own_entries() {
    let (mut a, mut b, old) = (Storage::varied(1), Storage::varied(2), Storage::varied(3));
    for (ta, tb) in [b'N', b'T', b'c'].into_iter().flat_map(|ta| [b'n', b'T'].map(|tb| (ta, tb))) {
        let mut c = old.clone();
        unsafe {
            dgemm_(&ta, &tb, &4, &5, &3, &2.0, a.pointer(), LD, b.pointer(), LD, &-0.5, c.pointer(), LD)
        };
        let new = |i, j| 2.0 * sum(3, |k| a.at(ta, i, k) * b.at(tb, k, j)) - 0.5 * old.at(b'N', i, j);
        assert_same(
            STRIDE,
            STRIDE,
            |i, j| c.at(b'N', i, j),
            |i, j| if i < 4 && j < 5 { new(i, j) } else { old.at(b'N', i, j) },
        );
    }
    for (uplo, trans) in [(b'U', b'N'), (b'U', b'T'), (b'L', b'N'), (b'L', b'C')] {
        let (mut one, mut two) = (old.clone(), old.clone());
        unsafe { dsyrk_(&uplo, &trans, &4, &3, &2.0, a.pointer(), LD, &1.0, one.pointer(), LD) };
        unsafe {
            dsyr2k_(&uplo, &trans, &4, &3, &2.0, a.pointer(), LD, b.pointer(), LD, &1.0, two.pointer(), LD)
        };
        let gain = |x: &Storage, y: &Storage, i, j| {
            if i < 4 && j < 4 && in_triangle(uplo, i, j) {
                2.0 * sum(3, |k| x.at(trans, i, k) * y.at(trans, j, k))
            } else {
                0.0
            }
        };
        assert_same(
            STRIDE,
            STRIDE,
            |i, j| one.at(b'N', i, j) - old.at(b'N', i, j),
            |i, j| gain(&a, &a, i, j),
        );
        assert_same(
            STRIDE,
            STRIDE,
            |i, j| two.at(b'N', i, j) - old.at(b'N', i, j),
            |i, j| gain(&a, &b, i, j) + gain(&b, &a, i, j),
        );
    }
    let mut unset = Storage::from_fn(|_, _| f64::NAN);
    unsafe {
        dgemm_(&b'N', &b'N', &2, &2, &0, &1.0, a.pointer(), LD, b.pointer(), LD, &0.0, unset.pointer(), LD)
    };
    assert_same(2, 2, |i, j| unset.at(b'N', i, j), |_, _| 0.0);
}

#[test]
fn cholesky_solves_and_names_the_failing_minor() {
    for uplo in [b'U', b'L'] {
        let (mut factor, rhs, mut info) = (Storage::second_difference(uplo), Storage::varied(1), -1);
        let mut solution = rhs.clone();
        unsafe { dpotrf_(&uplo, &5, factor.pointer(), LD, &mut info) };
        assert_eq!(info, 0);
        let lower = |i, j| factor.at(if uplo == b'L' { b'N' } else { b'T' }, i, j);
        assert_same(5, 5, |i, j| sum(i.min(j) + 1, |k| lower(i, k) * lower(j, k)), second_difference);
        assert!(lower(0, 1).is_nan(), "the other triangle is left alone");
        unsafe { dpotrs_(&uplo, &5, &2, factor.pointer(), LD, solution.pointer(), LD, &mut info) };
        assert_same(
            5,
            2,
            |i, j| sum(5, |k| second_difference(i, k) * solution.at(b'N', k, j)),
            |i, j| rhs.at(b'N', i, j),
        );
        let mut indefinite = Storage::second_difference(uplo);
        indefinite.0[2 + 2 * STRIDE] = 0.5;
        unsafe { dpotrf_(&uplo, &5, indefinite.pointer(), LD, &mut info) };
        assert_eq!(info, 3);
    }
}

#[test]
fn eigenvalues_by_each_kind_of_range() {
    let known = |k: usize| 2.0 - 2.0 * ((k + 1) as f64 * std::f64::consts::PI / 6.0).cos();
    for (range, first, count) in [(b'A', 0, 5), (b'V', 1, 2), (b'I', 2, 3)] {
        for (jobz, uplo) in [(b'N', b'U'), (b'V', b'U'), (b'V', b'L')] {
            let (mut a, mut z) = (Storage::second_difference(uplo), Storage::varied(0));
            let (mut found, mut values, mut support, mut info) = (0, [0.0; 5], [0; 10], -1);
            unsafe {
                dsyevr_(
                    &jobz,
                    &range,
                    &uplo,
                    &5,
                    a.pointer(),
                    LD,
                    &0.5,
                    &2.5,
                    &3,
                    &5,
                    &0.0,
                    &mut found,
                    values.as_mut_ptr(),
                    z.pointer(),
                    LD,
                    support.as_mut_ptr(),
                    &mut 0.0,
                    &1,
                    &mut 0,
                    &1,
                    &mut info,
                )
            };
            assert_eq!((found as usize, info), (count, 0));
            assert_same(count, 1, |k, _| values[k], |k, _| known(first + k));
            if jobz == b'V' {
                assert_same(
                    5,
                    count,
                    |i, j| sum(5, |k| second_difference(i, k) * z.at(b'N', k, j)),
                    |i, j| values[j] * z.at(b'N', i, j),
                );
                assert_same(
                    count,
                    count,
                    |i, j| sum(5, |k| z.at(b'N', k, i) * z.at(b'N', k, j)),
                    |i, j| f64::from(i == j),
                );
            }
        }
    }
}

#[test]
fn singular_values_with_each_kind_of_vectors() {
    let jobs = [b'A', b'S', b'O', b'N'];
    let pairs = jobs
        .into_iter()
        .flat_map(|left| jobs.map(|right| (left, right)))
        .filter(|&pair| pair != (b'O', b'O'));
    for ((m, n), (jobu, jobvt)) in
        [(5, 3), (3, 5), (4, 4)].into_iter().flat_map(|shape| pairs.clone().map(move |pair| (shape, pair)))
    {
        let original = Storage::varied(4);
        let (mut a, mut u, mut vt, mut s, mut info) =
            (original.clone(), Storage::varied(0), Storage::varied(0), [0.0; 4], -1);
        let (rows, columns, rank) = (m as usize, n as usize, m.min(n) as usize);
        let overwrites_as_gesdd = (jobu, jobvt) == if m >= n { (b'O', b'S') } else { (b'S', b'O') };
        if jobu == jobvt || overwrites_as_gesdd {
            let jobz = if overwrites_as_gesdd { b'O' } else { jobu };
            unsafe {
                dgesdd_(
                    &jobz,
                    &m,
                    &n,
                    a.pointer(),
                    LD,
                    s.as_mut_ptr(),
                    u.pointer(),
                    LD,
                    vt.pointer(),
                    LD,
                    &mut 0.0,
                    &1,
                    &mut 0,
                    &mut info,
                )
            };
        } else {
            unsafe {
                dgesvd_(
                    &jobu,
                    &jobvt,
                    &m,
                    &n,
                    a.pointer(),
                    LD,
                    s.as_mut_ptr(),
                    u.pointer(),
                    LD,
                    vt.pointer(),
                    LD,
                    &mut 0.0,
                    &1,
                    &mut info,
                )
            };
        }
        assert!(info == 0 && s[..rank].is_sorted_by(|a, b| a >= b));
        assert_same(
            1,
            1,
            |_, _| sum(rank, |k| s[k] * s[k]),
            |_, _| sum(rows, |i| sum(columns, |j| original.at(b'N', i, j).powi(2))),
        );
        let (u, vt) = (if jobu == b'O' { &a } else { &u }, if jobvt == b'O' { &a } else { &vt });
        for (job, vectors, trans, length) in [(jobu, u, b'N', rows), (jobvt, vt, b'T', columns)] {
            let count = [(b'A', length), (b'N', 0)]
                .into_iter()
                .find(|kind| kind.0 == job)
                .map_or(rank, |kind| kind.1);
            assert_same(
                count,
                count,
                |i, j| sum(length, |k| vectors.at(trans, k, i) * vectors.at(trans, k, j)),
                |i, j| f64::from(i == j),
            );
        }
        if jobu != b'N' && jobvt != b'N' {
            assert_same(
                rows,
                columns,
                |i, j| sum(rank, |k| u.at(b'N', i, k) * s[k] * vt.at(b'N', k, j)),
                |i, j| original.at(b'N', i, j),
            );
        }
    }
}

#[test]
fn a_query_touches_only_the_workspace_and_nan_gives_nan() {
    let (mut a, mut s, mut work, mut info) = (Storage::second_difference(b'U'), [7.0; 4], 0.0, -1);
    for (lwork, is_expected) in [(-1, (|value| value == 7.0) as fn(f64) -> bool), (1, f64::is_nan)] {
        let none = std::ptr::null_mut();
        unsafe {
            dgesdd_(
                &b'N',
                &4,
                &4,
                a.pointer(),
                LD,
                s.as_mut_ptr(),
                none,
                LD,
                none,
                LD,
                &mut work,
                &lwork,
                &mut 0,
                &mut info,
            )
        };
        assert!(info == 0 && work >= 1.0 && s.into_iter().all(is_expected));
    }
}
