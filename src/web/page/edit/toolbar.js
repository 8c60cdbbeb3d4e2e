// The buttons that open the forms, and the one that undoes. They need `edit`.

import { noResult } from "../api.js";
import { byId, onPress, setText } from "../dom.js";
import { regainFocus } from "../focus.js";
import { announce } from "../maintenance.js";
import { addPort } from "./adding.js";
import { latest, load, undo } from "./config.js";
import { obstacle } from "./dialog.js";
import { editGroup } from "./group.js";
import { editHours } from "./hours.js";
import { editPreset } from "./preset.js";
import { restoreBackup } from "./restore.js";

onPress(byId("edit-hours"), editHours);
onPress(byId("edit-preset"), () => editPreset());
onPress(byId("edit-group"), () => editGroup());
onPress(byId("edit-port"), addPort);
byId("edit-restore").onclick = restoreBackup;
onPress(byId("edit-undo"), async () => {
  try {
    await undo();
    announce("good", "The last change is undone.");
  } catch (error) {
    announce("bad", `Nothing is undone: ${noResult(error).error}`);
    await load().catch(() => null);
  }
  regainFocus();
});

export function showToolbar() {
  const config = latest();
  byId("editing").hidden = byId("panel-edit").hidden = !config?.edit;
  if (!config) return;
  byId("edit-undo").hidden = !config.can_undo;
  byId("edit-obstacle").hidden = !obstacle(config);
  setText(byId("edit-obstacle"), obstacle(config));
}
