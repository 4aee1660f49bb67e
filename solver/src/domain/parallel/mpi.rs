//! The only module that knows MPI and METIS.

use super::{TRANSPORT, Transport, Vertex, all_reduce};
use crate::domain::profile::Phase;
use evm_support::cli::{CommonFlags, fall_silent};
use evm_support::{Error, Result};
use mpi::collective::SystemOperation;
use mpi::request::{Request, Scope, scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::*;
use std::cell::Cell;
use std::process::ExitCode;
use std::time::{Duration, Instant};

/// MPI counts in 32 bits.
const LONGEST_MESSAGE: usize = 1 << 30;
/// A rank that has waited this long for a reduction sleeps between looks, and leaves its core to others.
const PATIENCE: Duration = Duration::from_millis(20);
/// A rank that has failed waits this long for the others to fail too.
const LAST_WAIT: Duration = Duration::from_secs(20);
/// Over TCP, MPICH 4.0 can hang if one rank starts to finalise while another still polls. So all pause for this long.
const QUIET_END: Duration = Duration::from_millis(50);
/// The costly vertices that each rank must be able to get.
const LEAST_COSTLY: usize = 4;
/// Each probe for a message that never comes lets MPI move a piece of the others.
const PROBES: usize = 8;
const UNUSED_TAG: mpi::Tag = 1;

thread_local! {
    /// Whether this thread drives the run, and has messages on their way.
    static IS_SWAPPING: Cell<bool> = const { Cell::new(false) };
}

struct Mpi;

/// Runs a command on all ranks. Without `--threads`, ranks that share cores divide them.
pub(crate) fn with_ranks(flags: &mut CommonFlags, command: impl FnOnce() -> Result<serde_json::Value>) -> ExitCode {
    let universe = mpi::initialize_with_threading(mpi::Threading::Funneled);
    if universe.is_none() || Mpi.ranks() == 1 {
        return flags.execute(|| super::launcher::check_alone().and_then(|()| command()));
    }
    TRANSPORT.get_or_init(|| &Mpi);
    if Mpi.rank() > 0 {
        fall_silent();
    }
    let (report, ending) = (std::panic::take_hook(), world().duplicate());
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        world().abort(1)
    }));
    let threads = own_threads();
    flags.threads = flags.threads.or(threads.filter(|_| std::env::var_os("RAYON_NUM_THREADS").is_none()));
    let status = flags.execute(|| {
        let (result, start, mut barrier) = (command(), Instant::now(), ending.immediate_barrier());
        while let Err(waiting) = barrier.test() {
            if let Some(error) = result.as_ref().err().filter(|_| start.elapsed() > LAST_WAIT) {
                eprintln!("{}", error.clone().preceded_by(format_args!("rank {}", Mpi.rank())));
                world().abort(1);
            }
            barrier = waiting;
            std::thread::sleep(Duration::from_micros(200));
        }
        result
    });
    std::thread::sleep(QUIET_END);
    status
}

/// The cores that this rank may use, over the number of ranks on its host that have the same ones.
fn own_threads() -> Option<u16> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find(|line| line.starts_with("Cpus_allowed:"));
    let own = format!("{:?} {cores:?}", mpi::environment::processor_name());
    let sharing = all_reduce(vec![own.clone()], |a, b| [a, b].concat()).iter().filter(|other| **other == own).count();
    u16::try_from((std::thread::available_parallelism().ok()?.get() / sharing).max(1)).ok()
}

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

/// MPI's own wait never yields, and so crawls when ranks outnumber cores.
fn wait<'a, D: ?Sized, S: Scope<'a>>(mut request: Request<'a, D, S>, may_sleep: bool) {
    let (_phase, start) = (Phase::Communication.enter(), Instant::now());
    while let Err(waiting) = request.test() {
        request = waiting;
        match may_sleep && start.elapsed() > PATIENCE {
            true => std::thread::sleep(start.elapsed().min(100 * PATIENCE) / 500),
            false => std::thread::yield_now(),
        }
    }
}

fn reduce<T: Equivalence + Clone>(values: &mut [T], operation: SystemOperation) {
    let own = values.to_vec();
    scope(|scope| wait(world().immediate_all_reduce_into(scope, &own[..], values, operation), true));
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        world().rank() as usize
    }

    fn ranks(&self) -> usize {
        world().size() as usize
    }

    fn broadcast(&self, from: usize, bytes: &mut [u8]) {
        for piece in bytes.chunks_mut(LONGEST_MESSAGE) {
            scope(|scope| wait(world().process_at_rank(from as i32).immediate_broadcast_into(scope, piece), false));
        }
    }

    fn greatest(&self, values: &mut [f64]) {
        reduce(values, SystemOperation::max());
    }

    fn add(&self, values: &mut [i64]) {
        reduce(values, SystemOperation::sum());
    }

    fn swap(&self, sends: &[(usize, &[u8])], receives: Vec<(usize, &mut [u8])>, meanwhile: &mut dyn FnMut()) {
        let world = world();
        scope(|scope| {
            let (phase, mut requests) = (Phase::Communication.enter(), Vec::new());
            for (rank, bytes) in receives {
                let (source, pieces) = (world.process_at_rank(rank as i32), bytes.chunks_mut(LONGEST_MESSAGE));
                requests.extend(pieces.map(|piece| source.immediate_receive_into(scope, piece)));
            }
            for &(rank, bytes) in sends {
                let target = world.process_at_rank(rank as i32);
                requests.extend(bytes.chunks(LONGEST_MESSAGE).map(|piece| target.immediate_send(scope, piece)));
            }
            drop(phase);
            IS_SWAPPING.set(true);
            meanwhile();
            IS_SWAPPING.set(false);
            requests.into_iter().for_each(|request| wait(request, false));
        });
    }

    /// A long message moves only while both ranks are inside MPI. Without this, each would wait for all of the other's work.
    fn progress(&self) {
        if IS_SWAPPING.get() {
            let _phase = Phase::Communication.enter();
            for _ in 0..PROBES {
                world().any_process().immediate_probe_with_tag(UNUSED_TAG);
            }
        }
    }

    /// Recursive bisection (Karypis and Kumar 1998).
    fn partition(&self, graph: &[Vertex]) -> Result<Vec<usize>> {
        if graph.len() <= self.ranks() {
            return Ok((0..graph.len()).collect());
        }
        let (mut starts, mut others, mut couplings) = (vec![0], Vec::new(), Vec::new());
        for vertex in graph {
            others.extend(vertex.edges.iter().map(|edge| edge.0 as metis::Idx));
            couplings.extend(vertex.edges.iter().map(|edge| edge.1 as metis::Idx));
            starts.push(others.len() as metis::Idx);
        }
        // With too few costly vertices, to share those out would only unbalance the rest.
        let costly = graph.iter().filter(|vertex| vertex.weights[1] > 0).count();
        let kinds = if costly >= LEAST_COSTLY * self.ranks() { 2 } else { 1 };
        let weights =
            Vec::from_iter(graph.iter().flat_map(|vertex| &vertex.weights[..kinds]).map(|&own| own as metis::Idx));
        let (mut ranks, failure) = (vec![0; graph.len()], |why: String| Error::failure(format!("METIS failed: {why}")));
        let problem = metis::Graph::new(kinds as metis::Idx, self.ranks() as metis::Idx, &starts, &others);
        let problem = problem.map_err(|error| failure(error.to_string()))?.set_vwgt(&weights).set_adjwgt(&couplings);
        let solved = problem.set_option(metis::option::NCuts(8)).part_recursive(&mut ranks);
        solved.map_err(|error| failure(error.to_string()))?;
        Ok(ranks.into_iter().map(|rank| rank as usize).collect())
    }
}
