// A new config redraws the page. This keeps a keyboard's place on it.

/** @type {HTMLElement | null} What last had the focus, outside the dialogs. */
let last = null;

document.addEventListener("focusin", ({ target }) => {
  if (target instanceof HTMLElement && !target.closest("dialog")) last = target;
});

/** @param {HTMLElement} element */
const identity = ({ dataset, ariaLabel }) => dataset.topic ?? ariaLabel;

/** If the focus is lost, gives it to what had it, or to what has taken that one's place. */
export function regainFocus() {
  const [lost, active] = [last, document.activeElement];
  if (!lost || (active !== document.body && active?.checkVisibility())) return;
  const heir = [...document.querySelectorAll("button")].findLast(
    (one) => one === lost || (identity(lost) && identity(one) === identity(lost)),
  );
  heir?.focus({ preventScroll: true });
}
