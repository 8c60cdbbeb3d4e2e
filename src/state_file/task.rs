//! Writes the state file whenever it would differ, on a thread that nothing else waits for.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, sleep};
use tracing::{info, warn};

use super::disk::{ClaimError, Owned};
use super::draft::Draft;
use crate::bridge::Handle;
use crate::mqtt::Published;
use crate::router::Input;

/// Changes are gathered for this long. With the write itself, they are on disk within 2 s.
const GATHERING: Duration = Duration::from_millis(1500);

/// After a write that failed.
const RETRY_PAUSE: Duration = Duration::from_secs(10);

type Claim = Result<Arc<Owned>, String>;

pub struct Writer {
    draft: Draft,
    /// None if the config wants no file.
    file: Option<(PathBuf, Claim)>,
    /// The file is behind the draft.
    is_behind: bool,
    /// The file may be out of date. It stays as it is until the broker has been asked, or it
    /// would pass for current at the next start.
    is_held_back: bool,
    retry_at: Option<Instant>,
    /// The count of reloads when the file was claimed.
    generation: u64,
    /// As last told to the log and the bridge.
    error: Option<String>,
}

impl Writer {
    pub(super) fn new(draft: Draft, file: Option<(PathBuf, Result<Owned, ClaimError>)>) -> Self {
        Self {
            draft,
            file: file.map(|(path, claim)| (path, shared(claim))),
            is_behind: true,
            is_held_back: false,
            retry_at: None,
            generation: 0,
            error: None,
        }
    }

    pub(super) fn held_back(self) -> Self {
        Self { is_held_back: true, ..self }
    }

    /// Runs until `saves` closes, and then writes once more. Each of those is dropped once the
    /// site's state is on disk, or cannot be.
    pub async fn run(
        mut self,
        bridge: Handle,
        mut saves: mpsc::Receiver<oneshot::Sender<()>>,
        published: watch::Receiver<Option<Arc<Published>>>,
    ) {
        if let Some((_, Err(why))) = &self.file {
            self.tell(Some(why.clone()), &bridge).await;
        }
        let mut is_running = true;
        while is_running {
            let waiter = tokio::select! {
                () = sleep(GATHERING) => None,
                waiter = saves.recv() => {
                    (is_running, self.retry_at) = (waiter.is_some(), None);
                    waiter
                }
            };
            self.follow_reload(&bridge).await;
            let published = published.borrow().clone();
            let outcome = self.write(&bridge, published).await;
            // The router waits for this, and so would not take the news below.
            drop(waiter);
            if let Some(outcome) = outcome {
                self.tell(outcome.err(), &bridge).await;
            }
        }
    }

    /// A reload may name another file, and is a new chance for one that could not be claimed.
    async fn follow_reload(&mut self, bridge: &Handle) {
        let generation = bridge.state.borrow().generation();
        let (site, Some((path, claim))) = (bridge.site(), &self.file) else { return };
        let is_reloaded = std::mem::replace(&mut self.generation, generation) != generation;
        let Some(wanted) = site.config.state_file.clone() else { return };
        if !is_reloaded || (wanted == *path && claim.is_ok()) {
            return;
        }
        // The new name may be the old file's in another spelling, so that is given up first.
        self.file = None;
        let claim = |path: PathBuf| {
            let claim = shared(claim_empty(&path));
            (path, claim)
        };
        self.file = spawn_blocking(move || claim(wanted)).await.ok();
        (self.is_behind, self.retry_at) = (true, None);
    }

    /// None if no write is due.
    async fn write(
        &mut self,
        bridge: &Handle,
        published: Option<Arc<Published>>,
    ) -> Option<Result<(), String>> {
        let owned = match &self.file.as_ref()?.1 {
            Ok(owned) => owned.clone(),
            Err(why) => return Some(Err(why.clone())),
        };
        if self.is_held_back && published.is_none() {
            return None;
        }
        self.is_behind |= self.draft.follow(&bridge.state.borrow(), published);
        if !self.is_behind || self.retry_at.is_some_and(|at| Instant::now() < at) {
            return None;
        }
        let contents = self.draft.contents(&bridge.state.borrow());
        let outcome = spawn_blocking(move || owned.replace(&contents)).await.ok()?;
        self.is_behind = outcome.is_err();
        self.retry_at = outcome.is_err().then(|| Instant::now() + RETRY_PAUSE);
        Some(outcome.map_err(|error| error.to_string()))
    }

    /// Tells of a failure once, and of its end.
    async fn tell(&mut self, cause: Option<String>, bridge: &Handle) {
        let Some((path, _)) = &self.file else { return };
        let error = cause.map(|cause| format!("cannot write {}: {cause}", path.display()));
        if error == self.error {
            return;
        }
        match &error {
            Some(error) => warn!("{error}. Meanwhile, a restart has only the broker to go by"),
            None => info!("{} is written again", path.display()),
        }
        self.error = error.clone();
        // It fails only once the bridge has stopped.
        bridge.commands.send(Input::StateFileError(error)).await.ok();
    }
}

fn shared(claim: Result<Owned, ClaimError>) -> Claim {
    claim.map(Arc::new).map_err(|error| error.to_string())
}

/// A running bridge knows better than any file that it finds, but destroys none.
fn claim_empty(path: &Path) -> Result<Owned, ClaimError> {
    let owned = Owned::claim(path)?;
    if path.exists() {
        let kept = owned.put_aside()?;
        warn!("there was a file at {}, which is kept as {}", path.display(), kept.display());
    }
    Ok(owned)
}
