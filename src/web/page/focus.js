// A new config redraws the page. This keeps a keyboard's place on it.

/** @type {HTMLElement | null} What last had the focus, outside the dialogs. */
let last = null;

/** @type {Element | null} The card that it was in. */
let card = null;

document.addEventListener("focusin", ({ target }) => {
  if (!(target instanceof HTMLElement) || target.closest("dialog")) return;
  [last, card] = [target, target.closest("main .card")];
});

/** @param {HTMLElement} element */
const identity = ({ dataset, ariaLabel }) => dataset.topic ?? ariaLabel;

/**
 * If the focus is lost, gives it to what had it, or to what has taken that one's place. Failing
 * those, a heading nearby gets it, where a key that is pressed twice does no harm.
 */
export function regainFocus() {
  const [lost, active] = [last, document.activeElement];
  if (!lost || (active !== document.body && active?.checkVisibility())) return;
  const heir = [...document.querySelectorAll("button")].findLast(
    (one) => identity(lost) && identity(one) === identity(lost),
  );
  const headings = card ? [card.querySelector("h2"), document.getElementById("edit-title")] : [];
  const next = [lost, heir, ...headings].find((one) => one?.checkVisibility());
  if (next?.matches("h2")) next.tabIndex = -1;
  next?.focus({ preventScroll: true });
}
