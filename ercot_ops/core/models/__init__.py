from ercot_ops.core.models.accounts import ApiToken, User
from ercot_ops.core.models.append_only import AppendOnly
from ercot_ops.core.models.audit import AuditEntry, AuditSeal
from ercot_ops.core.models.coordination import JobState, Lock, Receipt, ReceiptReply
from ercot_ops.core.models.imports import Import, Upload, UploadedFile, UploadState
from ercot_ops.core.models.parameters import ParameterChange, ParameterSet, RulebookChoice

__all__ = [
    "ApiToken",
    "AppendOnly",
    "AuditEntry",
    "AuditSeal",
    "Import",
    "JobState",
    "Lock",
    "ParameterChange",
    "ParameterSet",
    "Receipt",
    "ReceiptReply",
    "RulebookChoice",
    "Upload",
    "UploadState",
    "UploadedFile",
    "User",
]
