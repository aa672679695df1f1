// The fields that settle what a blotter leaves open. They belong to one file, and so stay out of the link.

import { given } from "../../api.js";
import { button, el } from "../../dom.js";
import { controlsOf, field, select, text, valuesOf } from "../../forms.js";

export function readingFields() {
  /** @param {string} name @param {string} label @param {string} title */
  const found = (name, label, title) => field(label, text(name, null, { placeholder: "automatic" }), { title });
  const folded = el(
    "div.contents",
    found("underlying", "Underlying", "For a blotter that has no column for it."),
    field("Levels", select("levels", [["", "automatic"], "prices", "percent"]), {
      title: "What a strike or a barrier is, if neither its cell nor its header says.",
    }),
    found("date_format", "Date format", "Such as %d/%m/%Y."),
    found("decimal", "Decimal mark", "A point or a comma."),
    found("sheet", "Sheet", "The sheet of a workbook."),
    found("encoding", "Encoding", "Such as gb18030."),
  );
  /** @param {boolean} shown */
  const unfold = (shown) => {
    [folded.hidden, opener.hidden] = [!shown, shown];
  };
  const onclick = () => {
    unfold(true);
    controlsOf(folded)[0].focus();
  };
  const opener = button("How to read the file…", onclick, { class: "quiet unfold wide" });
  return {
    nodes: [folded, opener],
    read: () => given(valuesOf(folded)),
    /** @param {Values} answers */
    show(answers) {
      for (const control of controlsOf(folded)) control.value = String(answers[control.name] ?? "");
      unfold(Object.keys(answers).length > 0);
    },
  };
}
