# A real device, through your saved account.
name: ibm
_target_: shotctl.quantum.backends.ibm
backend: ???
