"""The names of the messages about restrictions and running trains. `taf.operations` reads and writes them."""

TCR, TCR_RESPONSE, TCR_CANCELED = "TCRMessage", "TCRResponseMessage", "TCRCanceledMessage"
RUNNING, DELAY_CAUSE = "TrainRunningInformationMessage", "TrainDelayCauseMessage"

# Each message's type.
OPERATIONS = {TCR: "6500", TCR_RESPONSE: "6501", TCR_CANCELED: "6502", RUNNING: "4005", DELAY_CAUSE: "4001"}
