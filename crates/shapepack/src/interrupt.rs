//! What Ctrl-C does: it cancels the statement that runs at a prompt, or else ends the program.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

/// As shells report an interrupt.
const INTERRUPTED: i32 = 130;

pub struct Duties {
    /// The temporary files to remove before the end.
    pub unfinished: Vec<PathBuf>,
    /// What to do in place of ending. It serves once, so that a second Ctrl-C always ends.
    pub cancel: Option<Box<dyn FnOnce() + Send>>,
}

/// What the next interrupt will do. None is handled while this is held.
pub fn duties() -> MutexGuard<'static, Duties> {
    static DUTIES: Mutex<Duties> = Mutex::new(Duties {
        unfinished: Vec::new(),
        cancel: None,
    });
    static HANDLER: Once = Once::new();
    // Without a handler an interrupt leaves a hidden file behind, and no more.
    HANDLER.call_once(|| _ = ctrlc::try_set_handler(handle));
    DUTIES.lock().unwrap_or_else(PoisonError::into_inner)
}

fn handle() {
    let mut duties = duties();
    if let Some(cancel) = duties.cancel.take() {
        return cancel();
    }
    duties
        .unfinished
        .iter()
        .for_each(|path| _ = std::fs::remove_file(path));
    std::process::exit(INTERRUPTED);
}
