// The dialog that holds one form at a time. The page's live updates leave it alone.

/** @import { Change, Config } from "./config.js" */
import { Refusal, noResult } from "../api.js";
import { byId, make, note, onPress, setText } from "../dom.js";
import { regainFocus } from "../focus.js";
import { announce } from "../maintenance.js";
import { change, load } from "./config.js";
import { button, causeOf } from "./fields.js";

/**
 * @typedef {object} Editor
 * @property {Config} config As it was when the form was opened. Only that revision is changed.
 * @property {(changes: Change[], news: string) => Promise<void>} save Closes the form, or throws.
 * @property {AbortSignal} closed
 */

const CONFLICT = 409;

const dialog = /** @type {HTMLDialogElement} */ (document.getElementById("editor"));
let showing = new AbortController();

byId("editor-close").onclick = () => dialog.close();
dialog.onclose = () => {
  if (dialog.open) return;
  showing.abort();
  regainFocus();
};

/**
 * @param {string} title
 * @param {(closed: AbortSignal) => HTMLElement[]} build
 */
export function openDialog(title, build) {
  showing.abort();
  showing = new AbortController();
  setText(byId("editor-title"), title);
  byId("editor-body").replaceChildren(...build(showing.signal));
  dialog.showModal();
  dialog.scrollTop = 0;
  (dialog.querySelector("input") ?? byId("editor-close")).focus();
}

/**
 * Opens a form on the config file as it is now.
 * @param {string} title
 * @param {(editor: Editor) => HTMLElement[] | undefined} build Gives nothing if its subject is gone.
 */
export async function openEditor(title, build) {
  const config = await load().catch((error) => {
    announce("bad", `Cannot read the config: ${noResult(error).error}`);
  });
  if (!config) return;

  openDialog(title, (closed) => {
    /** @type {Editor["save"]} */
    async function save(changes, news) {
      await change(changes, config?.revision).catch((error) => {
        if (error.status !== CONFLICT) throw error;
        afresh.hidden = false;
        const why =
          "The config has changed since this form was opened, or the bridge has restarted.";
        throw new Refusal(`${why} Nothing is saved.`);
      });
      if (!closed.aborted) dialog.close();
      announce("good", news);
    }
    const afresh = button("Start again from the new config", () => openEditor(title, build));
    afresh.hidden = true;
    const words = obstacle(config);
    const notes = words ? [note(words)] : [];
    if (config.invalid) return notes;
    const parts = build({ config, save, closed });
    if (!parts) return [note("It is no longer in the config file.")];
    parts[0].querySelector(".foot")?.append(afresh);
    return [...notes, ...parts];
  });
}

/**
 * Why no change can be saved, if none can.
 * @param {Config} config
 */
export function obstacle({ invalid, unwritable }) {
  if (invalid) return `The config file has a mistake, which must be mended by hand: ${invalid}`;
  return unwritable ? `The config is not writable, so no change can be saved: ${unwritable}` : "";
}

/**
 * A button that asks before it removes. The focus is on Cancel, so a key pressed twice does no harm.
 * @type {(label: string, warning: string, remove: () => Promise<void>) => HTMLElement}
 */
export function removal(label, warning, remove) {
  const start = button(label, () => setAsking(true), { className: "danger" });
  const cancel = button("Cancel", () => setAsking(false));
  const confirm = make("button", { className: "danger" }, "Remove");
  const cause = make("p", { className: "cause", role: "alert" });
  const question = make(
    "div",
    { className: "question", role: "group", ariaLabel: warning, hidden: true },
    make("p", {}, warning),
    cancel,
    confirm,
  );
  function setAsking(/** @type {boolean} */ isAsking) {
    [question.hidden, start.hidden] = [!isAsking, isAsking];
    setText(cause, "");
    (isAsking ? cancel : start).focus();
  }
  onPress(confirm, () => remove().catch((error) => setText(cause, causeOf(error))));
  return make("div", { className: "apart" }, start, question, cause);
}
