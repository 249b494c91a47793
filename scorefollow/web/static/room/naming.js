// The dialog in which a score or a set list is named, replaced or removed.

import { $, write } from "../dom.js";

// Each action that is given gets its button.
export function edit(heading, name, { save, replace, remove }) {
  const dialog = $("naming"), closing = (action) => () => {
    dialog.close();
    action();
  };
  write("naming-heading", heading);
  Object.assign($("new-name"), { value: name, required: !replace }); // a score with no name has its own again
  dialog.querySelector("form").onsubmit = (event) => {
    event.preventDefault();
    closing(() => $("new-name").value !== name && save($("new-name").value))();
  };
  Object.assign($("replace"), { hidden: !replace, onclick: () => $("replacement").click() });
  Object.assign($("replacement"), { value: "", onchange: closing(() => replace([...$("replacement").files])) });
  Object.assign($("remove"), { hidden: !remove, onclick: closing(remove) });
  $("cancel").onclick = () => dialog.close();
  dialog.showModal();
  $("new-name").select();
}
