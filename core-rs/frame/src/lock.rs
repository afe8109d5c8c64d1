use std::sync::{Mutex, MutexGuard, PoisonError};

/// A job that panicked has failed on its own; what it had locked is still of use to the next.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
