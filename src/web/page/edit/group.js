// Makes, changes or removes a group or a video wall.

/** @import { Display } from "./config.js" */
import * as api from "../api.js";
import { areaField, checklist, leftEmpty, nameField, reference, referredTo } from "./devices.js";
import { openEditor, removal } from "./dialog.js";
import { checkField, form, row, section, textField } from "./fields.js";
import { wallPicker } from "./wall.js";

const EVERY_DISPLAY = "*";

/** @type {(display: Display, isOpen: boolean) => Promise<string | undefined>} */
async function menu({ topic }, isOpen) {
  const [result] = await api.set(topic, { remote: isOpen ? "menu" : "exit" });
  return result.error;
}

/** @param {{ name: string, topic: string }} [subject] Without one, the group is new. */
export function editGroup(subject) {
  const title = subject ? `Edit ${subject.name}` : "New group or wall";
  return openEditor(title, ({ config, save, closed }) => {
    const group = config.groups.find(({ topic }) => topic === subject?.topic);
    if (subject && !group) return;
    const hasAll = group?.displays[0] === EVERY_DISPLAY;
    const listed = (group?.displays ?? []).flatMap((one) => referredTo(one, config.displays) ?? []);
    const members = hasAll ? config.displays : listed;

    const name = nameField(group?.name);
    const area = areaField(config, group?.area);
    const stagger = textField(
      "Pause between displays at power on",
      { name: "stagger", value: group?.stagger ?? "" },
      "Such as 2s or 500ms, against inrush current.",
    );
    const isWall = checkField("They form a video wall", { checked: Boolean(group?.columns) });
    const all = checkField("Every display, also those added later", {
      name: "displays",
      checked: hasAll && !group?.columns,
    });
    const list = checklist(config.displays, members, () => picker.offer(list.ticked()));
    const picker = wallPicker({
      displays: members,
      menu,
      ...(group?.columns && { columns: group.columns, members }),
    });
    closed.onabort = picker.stop;

    function showKind() {
      picker.stop();
      picker.element.hidden = !isWall.control.checked;
      all.element.hidden = isWall.control.checked;
      list.element.hidden = all.control.checked && !isWall.control.checked;
    }
    isWall.control.onchange = all.control.onchange = showKind;
    showKind();

    function shape() {
      const names = (/** @type {Display[]} */ some) => some.map((one) => reference(one, config));
      if (isWall.control.checked) {
        const wall = picker.wall();
        return { displays: names(wall.members), columns: wall.columns };
      }
      if (all.control.checked) return { displays: [EVERY_DISPLAY] };
      // The members' order is that in which they are switched on, so it is kept.
      const ticked = list.ticked();
      const staying = listed.filter((display) => ticked.includes(display));
      return { displays: names([...new Set([...staying, ...ticked])]) };
    }

    const target = group && { group: reference(group, config) };
    async function submit() {
      const typed = {
        name: name.control.value.trim(),
        area: area.control.value.trim() || undefined,
        stagger: stagger.control.value.trim() || undefined,
        ...shape(),
      };
      await save([{ change: "set_group", ...target, ...typed }], `${typed.name} is saved.`);
    }
    const parts = [row(name, area), section("Displays", all, list), isWall, picker, stagger];
    const main = form({ parts, verb: "Save", submit });
    if (!group) return [main];
    const warning = [
      `Remove ${group.name}? It also leaves its presets. Its displays stay.`,
      ...leftEmpty(group, config),
    ].join(" ");
    const remove = () => save([{ change: "remove_group", ...target }], `${group.name} is removed.`);
    return [main, removal("Remove this group", warning, remove)];
  });
}
