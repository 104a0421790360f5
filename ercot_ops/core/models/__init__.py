from ercot_ops.core.models.accounts import ApiToken, User
from ercot_ops.core.models.append_only import AppendOnly
from ercot_ops.core.models.audit import AuditEntry, AuditSeal
from ercot_ops.core.models.coordination import JobState, Lock, Receipt, ReceiptReply
from ercot_ops.core.models.imports import Import, Layer, Trace, Upload, UploadedFile, UploadState, Withdrawal
from ercot_ops.core.models.parameters import ParameterChange, ParameterSet, RulebookChoice, SeatChoice

__all__ = [
    "ApiToken",
    "AppendOnly",
    "AuditEntry",
    "AuditSeal",
    "Import",
    "JobState",
    "Layer",
    "Lock",
    "ParameterChange",
    "ParameterSet",
    "Receipt",
    "ReceiptReply",
    "RulebookChoice",
    "SeatChoice",
    "Trace",
    "Upload",
    "UploadState",
    "UploadedFile",
    "User",
    "Withdrawal",
]
