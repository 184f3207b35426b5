"""Ordered lists of any length: OAI-ORE in a triplestore, browsed through an index."""

from orelist.backups import Backup, restore
from orelist.core.errors import (
    ConflictError,
    DamagedListError,
    InvalidInputError,
    JobFailedError,
    LockedError,
    NotFoundError,
    OrelistError,
    OutcomeUnknownError,
    StaleRevisionError,
    TransactionEndedError,
    UnavailableError,
)
from orelist.core.files.reader import DamagedFileError
from orelist.core.lists.window import Window
from orelist.core.model import Blob, Entry, Problem
from orelist.core.objects.shapes import stored_as
from orelist.core.objects.unit_of_work import UnitOfWork
from orelist.entities import Entity
from orelist.family import Paths, Relatives
from orelist.indexer import Page, PageEntry
from orelist.indexer.fields.declarations import Field, Source
from orelist.ingest.summary import ImportSummary
from orelist.life_cycle import destroy, initialize
from orelist.ordered_list import OrderedList
from orelist.repository import Repository, open
from orelist.resources import Resource
from orelist.status import Status
from orelist.transaction import Transaction
from orelist.upkeep import Pruned

__all__ = [
    "Backup",
    "Blob",
    "ConflictError",
    "DamagedFileError",
    "DamagedListError",
    "Entity",
    "Entry",
    "Field",
    "ImportSummary",
    "InvalidInputError",
    "JobFailedError",
    "LockedError",
    "NotFoundError",
    "OrderedList",
    "OrelistError",
    "OutcomeUnknownError",
    "Page",
    "PageEntry",
    "Paths",
    "Problem",
    "Pruned",
    "Relatives",
    "Repository",
    "Resource",
    "Source",
    "StaleRevisionError",
    "Status",
    "Transaction",
    "TransactionEndedError",
    "UnavailableError",
    "UnitOfWork",
    "Window",
    "destroy",
    "initialize",
    "open",
    "restore",
    "stored_as",
]
