//! The kernels of the set-up and of an iteration, on one thread, with a GEMM to measure them by.

use criterion::{BatchSize, Bencher, BenchmarkId, Criterion, SamplingMode};
use faer::{Accum, Mat, Par, c64};
use kyplet_bench::orthogonal;
use kyplet_ipm::dictionary::{Atoms, Dictionary};
use kyplet_linalg::dense::{self, adjoint, product};
use kyplet_linalg::{Random, Scalar, Schur};
use kyplet_linalg::{input_normal, smallest_eigenvalue, sylvester, unitary_eigen};

const SIZES: [usize; 3] = [50, 200, 500];
const PAR: Par = Par::Seq;

/// A step length needs only two digits.
const LANCZOS_TOLERANCE: f64 = 1e-2;

type Kernel = fn(&mut Bencher<'_>, usize, &mut Random);

const KERNELS: [(&str, Kernel); 8] = [
    ("gemm", gemm),
    ("schur_real", schur::<f64>),
    ("schur_complex", schur::<c64>),
    ("sylvester", triangular_sylvester),
    ("hammarling", hammarling),
    ("unitary_eigenvectors", unitary_eigenvectors),
    ("lanczos", lanczos),
    ("atoms_schur_complement", atoms_schur_complement),
];

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    for (name, kernel) in KERNELS {
        let mut group = criterion.benchmark_group(name);
        // Linearly growing samples would take minutes at the largest size.
        group.sampling_mode(SamplingMode::Flat);
        for n in SIZES {
            let id = BenchmarkId::from_parameter(n);
            group.bench_function(id, |bencher| kernel(bencher, n, &mut Random::new(0)));
        }
        group.finish();
    }
    criterion.final_summary();
}

fn gemm(bencher: &mut Bencher<'_>, n: usize, random: &mut Random) {
    let [a, b, mut out] = [(); 3].map(|()| random.matrix::<f64>(n, n));
    bencher.iter(|| dense::multiply(out.as_mut(), Accum::Replace, &a, &b, 1.0, PAR));
}

fn schur<T: Scalar>(bencher: &mut Bencher<'_>, n: usize, random: &mut Random) {
    let a = random.matrix::<T>(n, n);
    bencher.iter(|| Schur::new(a.as_ref(), PAR).expect("the QR algorithm converges"));
}

fn triangular_sylvester(bencher: &mut Bencher<'_>, n: usize, random: &mut Random) {
    let (a, b) = (stable_triangle(n, random), stable_triangle(n, random));
    let c = random.matrix::<f64>(n, n);
    let solve = |c: &mut Mat<f64>| {
        sylvester(a.as_ref(), b.as_ref(), c.as_mut(), PAR).expect("both matrices are stable")
    };
    bencher.iter_batched_ref(|| c.clone(), solve, BatchSize::LargeInput);
}

fn hammarling(bencher: &mut Bencher<'_>, n: usize, random: &mut Random) {
    let (a, b) = (stable_triangle(n, random), random.matrix::<f64>(n, 2));
    bencher.iter(|| input_normal(a.as_ref(), b.as_ref(), PAR).expect("the matrix is stable"));
}

fn unitary_eigenvectors(bencher: &mut Bencher<'_>, n: usize, random: &mut Random) {
    let g = orthogonal(n, random);
    bencher.iter(|| unitary_eigen(g.as_ref(), PAR).expect("the eigensolver converges"));
}

fn lanczos(bencher: &mut Bencher<'_>, n: usize, random: &mut Random) {
    let mut a = random.matrix::<f64>(n, n);
    dense::hermitian_part(a.as_mut());
    let apply = |x: &mut [f64]| x.copy_from_slice(&dense::apply(&a, x));
    bencher.iter(|| smallest_eigenvalue(n, LANCZOS_TOLERANCE, apply));
}

/// The dictionary `[I, Q]` of one input, with a row for each atom.
fn atoms_schur_complement(bencher: &mut Bencher<'_>, n: usize, random: &mut Random) {
    let atoms = Atoms::new(orthogonal(n, random), (0..2 * n).map(|row| (row, 1.0)).collect());
    let [x, y] = [(); 2].map(|()| {
        let factor = random.matrix::<f64>(n, n);
        product(&factor, adjoint(&factor), PAR)
    });
    let mut out = Mat::zeros(2 * n, 2 * n);
    bencher.iter(|| atoms.schur_complement(&x, &y, &mut out, PAR));
}

/// A real Schur form with eigenvalues in about the unit disc around −2.
fn stable_triangle(n: usize, random: &mut Random) -> Mat<f64> {
    let a = dense::shifted(-2.0, 1.0 / (n as f64).sqrt(), random.matrix::<f64>(n, n).as_ref());
    Schur::new(a.as_ref(), PAR).expect("the QR algorithm converges").t
}
