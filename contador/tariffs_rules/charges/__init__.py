"""The kinds of charge that a tariff is built from."""

from contador.tariffs_rules.charges import (
    blocks,
    demand,
    energy,
    minimums,
    percentages,
    power,
    reactive,
    standing,
    tiers,
)

AnyCharge = (
    standing.MonthlyCharge
    | standing.YearlyCharge
    | standing.DailyCharge
    | standing.Amount
    | standing.Extras
    | standing.Note
    | energy.Energy
    | energy.IndexedEnergy
    | energy.ExportCredit
    | blocks.Blocks
    | blocks.Quota
    | tiers.TieredEnergy
    | tiers.TieredDemand
    | demand.DemandCharge
    | demand.BillableDemand
    | demand.ManagedDemand
    | demand.CappedDemand
    | power.ContractedPower
    | power.ExcessPower
    | reactive.PowerFactor
    | reactive.ReactiveEnergy
    | minimums.Minimum
    | minimums.YearlyMinimum
    | percentages.Percentage
    | percentages.Subsidy
)
