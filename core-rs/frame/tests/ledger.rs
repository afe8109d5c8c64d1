//! The ledger refuses, gives idle pages back, and makes jobs take turns.

use starpipe_frame::buffer::Buffer;
use starpipe_frame::ledger::{self, Share};
use starpipe_frame::{Context, Error, Monitor, lock};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Barrier, Mutex, MutexGuard};
use std::thread;

const MB: usize = 1 << 20;

/// An empty ledger. The process has only one, so the tests take turns at it.
fn with_limit(megabytes: usize) -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    let turn = lock(&TURN);
    ledger::set_limit(0);
    assert_eq!(ledger::held(), 0);
    ledger::set_limit(megabytes * MB);
    turn
}

fn context() -> Context {
    Context::new(1000 * MB, Arc::default())
}

#[test]
fn what_does_not_fit_is_refused_with_the_bytes_that_are_lacking() {
    let _ledger = with_limit(100);
    let vector = ledger::vec(0u16, 30 * MB).unwrap();
    assert!(matches!(Buffer::new(50 * MB / 4), Err(Error::Memory(lacking)) if lacking == 10 * MB));
    assert!(Buffer::new(usize::MAX).is_err());
    drop(vector);
    assert!(Buffer::new(100 * MB / 4).is_ok());
}

#[test]
fn idle_pages_count_and_are_given_back_first() {
    let _ledger = with_limit(100);
    drop(Buffer::new(60 * MB / 4));
    let _small = ledger::reserve(30 * MB).unwrap();
    assert_eq!(ledger::held(), 90 * MB);
    let _large = ledger::reserve(70 * MB).unwrap();
    assert_eq!(ledger::held(), 100 * MB);
}

#[test]
fn jobs_that_each_hold_what_the_other_lacks_both_finish() {
    let _ledger = with_limit(100);
    let together = Barrier::new(2);
    let runs = AtomicUsize::new(0);
    let job = |_: &Context| {
        let is_first_run = runs.fetch_add(1, SeqCst) < 2;
        let meet = || is_first_run.then(|| together.wait());
        let _first_half = ledger::reserve(40 * MB)?;
        meet();
        let second_half = ledger::reserve(40 * MB);
        meet();
        second_half.map(drop)
    };
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| ledger::run_job(&context(), job).unwrap());
        }
    });
    assert_eq!(runs.load(SeqCst), 4);
}

#[test]
fn a_job_waits_only_if_that_can_help_and_until_it_is_cancelled() {
    let _ledger = with_limit(100);
    let beside_a_running_job = |_: &Context| {
        let _held = ledger::reserve(80 * MB)?;
        let too_large = ledger::run_job(&context(), |_| ledger::reserve(500 * MB));
        assert!(matches!(too_large, Err(Error::Memory(_))));

        let monitor = Arc::new(Monitor::default());
        let waiting = ledger::run_job(&Context::new(1000 * MB, monitor.clone()), |context| {
            assert_eq!(context.memory, 20 * MB);
            monitor.cancel();
            ledger::reserve(50 * MB)
        });
        assert!(matches!(waiting, Err(Error::Cancelled)));
        Ok(())
    };
    ledger::run_job(&context(), beside_a_running_job).unwrap();
}

#[test]
fn a_share_admits_one_user_of_any_size_and_more_only_within_its_allowance() {
    static SHARE: Share = Share::new();
    let _ledger = with_limit(100);
    let monitor = Arc::new(Monitor::default());
    let cancelled = Context::new(0, monitor.clone());
    monitor.cancel();

    let first = SHARE.take_in_turn(30, 10, &cancelled).unwrap();
    assert!(SHARE.take_in_turn(30, 60, &cancelled).is_ok());
    assert!(matches!(SHARE.take_in_turn(31, 60, &cancelled), Err(Error::Cancelled)));
    assert!(SHARE.try_take(31, 60).is_none());
    thread::scope(|scope| {
        scope.spawn(|| drop(SHARE.take_in_turn(31, 60, &context()).unwrap()));
        drop(first);
    });
    assert_eq!(SHARE.taken(), 0);
}
