//! Timing ways to answer the same requests against each other.

use std::hint::black_box;
use std::time::Instant;

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

/// One way to answer. It counts the requests that it allows.
pub type Contender<'a, R> = Box<dyn Fn(&[R]) -> usize + 'a>;

/// The loop is compiled for its check, so the check can be inlined as in an application.
pub fn contender<'a, R>(check: impl Fn(&R) -> bool + 'a) -> Contender<'a, R> {
    Box::new(move |requests| requests.iter().filter(|request| check(request)).count())
}

/// The median nanoseconds per request of each contender, after asserting that all agree.
///
/// They take turns, and the requests are shuffled before each pass so that the
/// processor cannot learn the branches.
pub fn race<R, const N: usize>(
    requests: &mut [R],
    passes: usize,
    contenders: [Contender<'_, R>; N],
) -> [f64; N] {
    for request in &*requests {
        let answers =
            contenders.each_ref().map(|contender| contender(std::slice::from_ref(request)));
        assert!(
            answers.iter().all(|answer| *answer == answers[0]),
            "the answers differ: {answers:?}"
        );
    }
    let mut rng = fastrand::Rng::with_seed(1);
    let mut samples = [const { Vec::new() }; N];
    let mut order: [usize; N] = std::array::from_fn(|index| index);
    for _ in 0..passes {
        rng.shuffle(&mut order);
        for index in order {
            // The first pass refills the caches that another contender emptied.
            for is_timed in [false, true] {
                rng.shuffle(requests);
                let start = Instant::now();
                black_box(contenders[index](black_box(requests)));
                samples[index].extend(
                    is_timed.then(|| start.elapsed().as_secs_f64() * 1e9 / requests.len() as f64),
                );
            }
        }
    }
    samples.map(median)
}

pub fn header() {
    println!("| case | measured | beside | ratio | target |\n|---|---|---|---|---|");
}

pub fn row(case: &str, unit: &str, measured: f64, beside: f64, at_most: Option<f64>) {
    let ratio = measured / beside;
    let target = match at_most {
        Some(limit) if ratio <= limit => format!("at most {limit}: met"),
        Some(limit) => format!("at most {limit}: MISSED"),
        None => String::new(),
    };
    println!("| {case} | {measured:.3} {unit} | {beside:.3} {unit} | {ratio:.2} | {target} |");
}

/// The rows of one workload, and their mean.
#[derive(Default)]
pub struct Workload(Vec<f64>);

impl Workload {
    pub fn case(&mut self, name: &str, ours: f64, by_hand: f64) {
        row(name, "ms", ours, by_hand, Some(2.0));
        self.0.push(ours / by_hand);
    }

    pub fn finish(self) {
        let mean = self.0.iter().product::<f64>().powf(1.0 / self.0.len() as f64);
        row("geometric mean", "times", mean, 1.0, Some(1.25));
    }
}
