// The readings of a meter that is read by its registers.

import { nodes } from "../../core/api.js";
import { read } from "../../core/books.js";
import { moment, number } from "../../core/format.js";
import { t } from "../../core/language.js";
import { badge, card, withAside } from "../../parts/page.js";
import { table } from "../../parts/table.js";

const READINGS = `query($id: ID!, $asOf: AsOf) {
  meter(id: $id, asOf: $asOf) {
    registerReadings(last: 24) { edges { node { at estimated values { register value advance remark } } } }
  }
}`;

/** Nothing, if the meter has no such readings. */
export async function registersCard({ lastMeter, timezone }) {
  const { meter } = await read(READINGS, { id: lastMeter });
  const readings = meter ? nodes(meter.registerReadings).reverse() : [];
  const rows = readings.flatMap((reading) =>
    reading.values.map((value) => ({ ...reading, ...value })),
  );
  const columns = [
    [
      t("Read at"),
      (each) => [
        moment(each.at, timezone),
        " ",
        each.estimated && badge(t("Estimated"), "warning"),
      ],
    ],
    [t("Register"), (each) => withAside(each.register, each.remark)],
    [t("Reading"), (each) => number(each.value), "figure"],
    [t("Advance"), (each) => number(each.advance), "figure"],
  ];
  return rows.length > 0 && card({ title: t("Latest register readings") }, table(columns, rows));
}
